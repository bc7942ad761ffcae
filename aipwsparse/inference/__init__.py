"""How the rows were drawn, and so how far an estimate may be from the population's value."""
