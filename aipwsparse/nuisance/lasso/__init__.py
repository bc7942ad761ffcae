"""Group-lasso logistic regression: the problem, three solvers, and cross-validation."""
