"""From an expansion to what is shown: its equations, its starts, and the author's letters."""
