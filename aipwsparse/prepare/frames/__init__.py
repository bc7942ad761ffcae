"""The user's frame, read as numbers and factors."""
