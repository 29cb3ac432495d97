"""The lexer turns text into the words, numbers and signs that would stand in print."""
