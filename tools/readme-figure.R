# Remakes the README's picture from the README's first block of R code, with the installed package.
# Usage: Rscript tools/readme-figure.R

lines <- readLines("README.md")
opening <- match("```r", lines)
closing <- opening + match("```", lines[-seq_len(opening)])
example <- parse(text = lines[(opening + 1):(closing - 1)])

png("man/figures/example.png", width = 840, height = 400, res = 96)
eval(example, globalenv())
invisible(dev.off())
