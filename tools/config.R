# Writes src/Makevars from its template.
writeLines(readLines("src/Makevars.in"), "src/Makevars")
