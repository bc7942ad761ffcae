"""From terms to the columns of the design matrix, less those that cannot be used."""
