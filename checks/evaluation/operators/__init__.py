"""The operators that bind a variable, in balls. Most of their radii are estimates, not bounds."""
