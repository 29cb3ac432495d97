"""The claims of Donoho, Maleki and Montanari, one module for each step of the derivation."""

MODULES = (
    "measure",
    "clt",
    "family",
    "variable",
    "large_beta",
    "onsager",
    "ladder",
    "many_steps",
    "threshold",
    "lasso",
    "bayes",
    "evolution",
)
"""The modules are in the paper's order."""
