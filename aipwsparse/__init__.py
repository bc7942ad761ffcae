"""The population mean of a partly missing outcome, with many covariates."""
