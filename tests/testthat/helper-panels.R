# How many panels some plotting code opens.
count_panels <- function(code) {
  withr::local_pdf(NULL)
  panels <- 0
  hooks <- getHook("plot.new")
  withr::defer(setHook("plot.new", hooks, "replace"))
  setHook("plot.new", function() panels <<- panels + 1)
  force(code)
  panels
}
