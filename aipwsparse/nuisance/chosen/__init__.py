"""Models that the analyst chooses: the formula as written, or learners of their own."""
