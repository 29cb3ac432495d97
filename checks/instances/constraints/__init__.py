"""Transforms that map any array to one that meets an assumption, and can reach every such array.

A transform is a term, so floats and balls evaluate it alike. Nothing rests on its being right: each
assumption is tested afterwards.
"""
