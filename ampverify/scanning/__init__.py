"""From a document to its marks, its macros and its displays, in one pass over the text."""
