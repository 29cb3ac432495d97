"""This stage makes links. A link is one relation with all the conditions that bear on it."""
