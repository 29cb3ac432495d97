"""A name with what follows it: a function and its arguments, an entry, or an iterate."""
