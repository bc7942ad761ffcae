"""Reading a formula: its syntax, its terms, and the value of each expression."""
