"""From a document to its prose, its formulas, its marks and its macros, in one pass."""
