"""Names: how they are spelled, how a formula uses them, and what the author has said of them."""
