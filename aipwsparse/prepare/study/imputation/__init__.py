"""Which gaps in the covariates to impute, and how an imputed copy differs from the data."""
