# Fits the growth curve of R's loblolly pines, prints its summary and saves a plot.

library(ironwalk)

# Height approaches an asymptote. The prior is flat, within bounds, in all but the noise.
log_posterior <- function(p, age, height) {
  expected <- p[["asymptote"]] + (p[["start"]] - p[["asymptote"]]) * exp(-p[["rate"]] * age)
  sum(dnorm(height, expected, p[["sigma"]], log = TRUE)) - log(p[["sigma"]])
}

fit <- ironwalk(
  log_posterior, c(asymptote = 80, start = 0, rate = 0.1, sigma = 5),
  age = Loblolly$age, height = Loblolly$height,
  lower = c(asymptote = 0, rate = 0, sigma = 0), upper = c(asymptote = 300, rate = 1), seed = 1
)
print(fit)

png("demo.png", width = 1400, height = 1200, res = 150)
plot(fit)
invisible(dev.off())
cat("\nThe plot is in ", normalizePath("demo.png"), "\n", sep = "")
