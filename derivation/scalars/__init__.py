"""Terms about numbers: the SymPy nodes, the table of functions, and where a term has a value."""
