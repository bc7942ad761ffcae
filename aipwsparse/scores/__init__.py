"""The one recursion over steps, from any learner's answers to a score for each row."""
