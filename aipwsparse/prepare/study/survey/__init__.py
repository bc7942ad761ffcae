"""Read a survey design from its columns."""
