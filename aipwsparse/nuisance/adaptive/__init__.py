"""The default estimator: double selection, a tuned sum of kernels, and implied weights."""
