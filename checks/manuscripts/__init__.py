"""Judging the steps of a document that has no marks."""
