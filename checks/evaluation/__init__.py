"""Where the two routes meet: SymPy objects evaluated by `numerics`."""
