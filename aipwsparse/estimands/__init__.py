"""What is estimated. Each file turns `Scores` into values and their influence."""
