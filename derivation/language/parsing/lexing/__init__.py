"""From text to the words, numbers and signs that stand in print, with macros expanded."""
