library(testthat)

test_check("replicarlo")
