library(testthat)
library(aipwsparse)

test_check("aipwsparse")
