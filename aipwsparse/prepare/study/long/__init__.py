"""Read a table with a row for each person and visit."""
