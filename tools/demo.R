# Fits an enzyme's kinetics to R's Puromycin data, prints a summary and saves a plot.

library(ironwalk)

# The Michaelis-Menten curve with normal noise. The priors are flat in Vmax, K and log(sigma).
log_posterior <- function(p, conc, rate) {
  expected <- p[["Vmax"]] * conc / (p[["K"]] + conc)
  sum(dnorm(rate, expected, p[["sigma"]], log = TRUE)) - log(p[["sigma"]])
}

treated <- Puromycin[Puromycin$state == "treated", ]
fit <- ironwalk(log_posterior, c(Vmax = 100, K = 0.5, sigma = 20),
                conc = treated$conc, rate = treated$rate,
                lower = 0, upper = c(Vmax = 1000, K = 10), seed = 1)
print(fit)

png("demo.png", width = 1400, height = 1100, res = 150)
plot(fit)
invisible(dev.off())
cat("\nThe plot is in ", normalizePath("demo.png"), "\n", sep = "")
