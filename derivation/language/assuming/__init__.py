"""Carrying the assumptions into the terms. None is dropped, and none is added in silence."""
