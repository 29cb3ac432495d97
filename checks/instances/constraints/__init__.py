"""Steps that bend any array until it meets an assumption, and that can reach every such array.

A step is a term, so floats and balls take it alike. Nothing rests on a step's being right: each
assumption is tested afterwards.
"""
