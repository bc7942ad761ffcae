"""Multiple imputation of the covariates: draw the copies, fit each, and pool the fits."""
