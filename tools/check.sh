#!/bin/sh
# Runs R CMD check --as-cran on the tarball $1, and fails on a warning as well as on an error.
set -eu

# The PDF manual needs LaTeX, and some of CRAN's checks need CRAN.
manual=
command -v pdflatex >/dev/null || manual=--no-manual
probe='options(timeout = 10); readLines(getCRANmirrors(local.only = TRUE)$URL[1], 1)'
if ! Rscript -e "$probe" >/dev/null 2>&1; then
  echo "CRAN is out of reach, so the checks that need the network are left out."
  export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
fi

R CMD check --as-cran $manual "$1"
! grep -q '^Status:.*WARNING' ironwalk.Rcheck/00check.log
