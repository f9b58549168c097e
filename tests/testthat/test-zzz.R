in_fresh_session <- function(code) {
  testthat::skip_if_not_installed("callr")
  testthat::skip_if_not(nzchar(system.file("Meta", package = "ironwalk")), "not installed")
  callr::r(code)
}

test_that("a result of a bare class opens, until another package brings its method", {
  expect_identical(in_fresh_session(function() {
    loadNamespace("ironwalk")
    saved <- structure(list(pars = cbind(a = 1:3)), class = "modMCMC")
    ours <- summary(saved)["mean", "a"]
    registerS3method("summary", "modMCMC", function(object, ...) "theirs")
    list(ours, summary(saved))
  }), list(2, "theirs"))
})

test_that("a method that is already registered stays", {
  expect_identical(in_fresh_session(function() {
    registerS3method("summary", "modMCMC", function(object, ...) "theirs")
    loadNamespace("ironwalk")
    summary(structure(list(), class = "modMCMC"))
  }), "theirs")
})

test_that("a package that loads later takes over", {
  source <- withr::local_tempdir()
  dir.create(file.path(source, "R"))
  write.dcf(list(Package = "later.one", Version = "1.0", Title = "Later", Description = "Later.",
                 License = "MIT"), file.path(source, "DESCRIPTION"))
  writeLines("S3method(summary, modMCMC)", file.path(source, "NAMESPACE"))
  writeLines("summary.modMCMC <- function(object, ...) 'theirs'", file.path(source, "R", "a.R"))
  withr::local_temp_libpaths()
  utils::install.packages(source, repos = NULL, type = "source", quiet = TRUE)
  expect_identical(in_fresh_session(function() {
    loadNamespace("ironwalk")
    later <- "later.one"
    suppressMessages(loadNamespace(later))
    summary(structure(list(), class = "modMCMC"))
  }), "theirs")
})

test_that("deSolve is attached behind our ode(), in either order and with no word of masking", {
  expect_identical(in_fresh_session(function() {
    said <- utils::capture.output(library(ironwalk), type = "message")
    library(deSolve)
    list(any(grepl("ode", said)), utils::find("ode"), exists("lsoda"))
  }), list(FALSE, c("package:ironwalk", "package:deSolve"), TRUE))
  expect_identical(in_fresh_session(function() {
    library(deSolve)
    library(ironwalk)
    utils::find("ode")
  }), c("package:ironwalk", "package:deSolve"))
})

test_that("any other masking is still reported, and our ode() can be left out", {
  expect_identical(in_fresh_session(function() {
    assign("Grid", function() NULL, globalenv())
    said <- utils::capture.output(library(ironwalk, exclude = "ode"), type = "message")
    list(any(grepl("Grid", said)), utils::find("ode"))
  }), list(TRUE, "package:deSolve"))
})
