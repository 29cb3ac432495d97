"""The search for a counterexample: screen in floats, then confirm in balls.

`screening` says where to look, and `points.refining` and `ends` look closer and farther than floats
can. `confirmation` alone decides anything. `examination` takes one region through these steps.
"""
