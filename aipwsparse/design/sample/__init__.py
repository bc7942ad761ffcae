"""What is estimated and from whom: outcomes, the survey design and domains."""
