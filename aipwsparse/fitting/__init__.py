"""Between the design and the results: run the core on each outcome, and word what it found."""
