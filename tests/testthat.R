library(testthat)
library(ironwalk)

test_check("ironwalk")
