"""Formulas, in formulaic's and R's spellings: their terms, and the matrix that those make."""
