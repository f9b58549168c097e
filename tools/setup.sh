#!/bin/sh
# Installs what the make target $1 needs and this machine lacks: here R itself, and the rest from R.
set -eu

. tools/rust.sh
find_rust

has_r() {
  command -v Rscript >/dev/null && command -v "$(R CMD config CC | cut -d ' ' -f 1)" >/dev/null
}

has_r || sh tools/apt.sh r-base-dev || true
has_r || fail "ironwalk needs R 4.1 or newer with a C compiler: install r-base-dev as root on \
Debian or Ubuntu, or from CRAN."

if [ "$1" = lint ]; then
  has_linters() { cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1; }
  has_linters || { command -v rustup >/dev/null && rustup component add rustfmt clippy; } || true
  has_linters || fail "Linting needs rustfmt and clippy: install them where you got cargo."
fi

exec Rscript tools/setup.R "$1"
