# Installs the package from this folder.

source("tools/library.R")
destination <- paste0("--library=", shQuote(writable_library()))
quit(status = tools::Rcmd(c("INSTALL", destination, ".")))
