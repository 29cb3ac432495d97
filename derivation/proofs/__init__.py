"""Proofs as people read them: short lines, each of which follows from the lines that it names."""
