# Shell functions that find Rust and describe the build to make. Source it from the package's root.

fail() {
  echo "$1" >&2
  exit 1
}

# Sets $cargo and $rustc, or stops with one sentence. DESCRIPTION states the oldest version.
find_rust() {
  oldest=$(sed -n 's/.*rustc >= \([0-9.]*[0-9]\).*/\1/p' DESCRIPTION)
  # An R that was started from a desktop does not have rustup's folder on its path.
  PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:$HOME/.cargo/bin"
  if [ -n "${USERPROFILE:-}" ] && command -v cygpath >/dev/null; then
    PATH="$PATH:$(cygpath "$USERPROFILE")/.cargo/bin"
  fi
  cargo=$(find_recent cargo) || exit 1
  rustc=$(find_recent "${RUSTC:-rustc}") || exit 1
}

# Prints the path of the Rust tool $1, if it runs and is recent enough.
find_recent() {
  needs="ironwalk needs Rust $oldest or newer"
  path=$(command -v "$1") ||
    fail "$needs, but $1 was not found: install Rust from https://rustup.rs and try again."
  version=$("$path" --version 2>/dev/null | sed -n '1s/^[^ ]* \([0-9]*\.[0-9][0-9.]*\).*/\1/p')
  [ -n "$version" ] ||
    fail "$needs, but $path does not run: try 'rustup default stable', or see https://rustup.rs."
  first=$(printf '%s\n' "$oldest" "$version" | LC_ALL=C sort -t . -k 1,1n -k 2,2n | head -n 1)
  [ "$first" = "$oldest" ] ||
    fail "$needs, but $path is version $version: run 'rustup update', or see https://rustup.rs."
  echo "$path"
}

# Stops with one sentence unless Rust can build for the target $1.
need_target() {
  [ -d "$("$rustc" --print target-libdir --target "$1")" ] ||
    fail "ironwalk needs Rust's $1 target: run 'rustup target add $1'."
}

# Prints the path $1 in the form that native programs read.
native_path() {
  if command -v cygpath >/dev/null; then cygpath -m "$1"; else echo "$1"; fi
}

# Writes the file $1: this machine's settings, the further arguments as lines, and then the template $1.in.
write_makevars() {
  file=$1
  echo "using Rust package manager: '$("$cargo" --version)'"
  echo "using Rust compiler: '$("$rustc" --version)'"

  # A CARGO_TARGET_DIR keeps compiled crates from one install to the next.
  case ${CARGO_TARGET_DIR:-} in
    "") target_dir=rust/target ;;
    /* | ?:*) target_dir=$CARGO_TARGET_DIR ;;
    *) target_dir=../$CARGO_TARGET_DIR ;;
  esac

  {
    echo "# Written by configure from $1.in."
    printf 'CARGO = RUSTC="%s" "%s"\n' "$(native_path "$rustc")" "$cargo"
    printf 'TARGET_DIR = %s\n' "$(native_path "$target_dir")"
    # A tarball brings its crates. It builds as CRAN asks: offline, on two cores, leaving nothing.
    if [ -f src/rust/vendor.tar.xz ]; then
      # R's own untar reads xz, which macOS has no program for.
      echo "UNPACK = \"\$(R_HOME)/bin\$(R_ARCH_BIN)/Rscript\" --vanilla ../tools/unpack.R"
      echo "CARGO_ENV = CARGO_HOME=.cargo"
      echo "CARGO_FLAGS = --offline -j 2"
      echo "LEFTOVERS = .cargo vendor rust/target"
    else
      printf '%s\n' "UNPACK = :" "CARGO_ENV =" "CARGO_FLAGS =" "LEFTOVERS = .cargo vendor"
    fi
    shift
    printf '%s\n' "$@" ""
    cat "$file.in"
  } >"$file"
}
