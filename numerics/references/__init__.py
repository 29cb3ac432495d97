"""Answers that need no message passing, for message passing to be compared with."""
