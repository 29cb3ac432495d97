"""The paper's derivation, repeated for a user's own penalty."""
