"""What a term is. Everything else builds on this package, which imports nothing else of ours.

A term is a SymPy expression, kept as it was written. `names` says what a variable is called,
`sorts` what kind of value a term has, `binders` where a variable is bound, and `operators` what
can be done to whole arrays. `lowering` writes a term about arrays as one about their entries.
"""
