"""The user's table, read as numbers and factors."""
