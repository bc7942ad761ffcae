"""What the package guesses about each column, and what the user says that overrules it."""
