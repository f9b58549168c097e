#!/bin/sh
# Installs those of the named Debian packages that the distribution has. Fails where it cannot
# use apt. Callers look for what they wanted afterwards.
set -eu

command -v apt-get >/dev/null || exit 1
as_root=
if [ "$(id -u)" -ne 0 ]; then
  command -v sudo >/dev/null || exit 1
  as_root=sudo
fi

echo "Installing with apt: $*"
# One unreachable source fails the update, though the others may serve.
$as_root apt-get update -qq || true

offered=
for package in "$@"; do
  if apt-cache show "$package" 2>/dev/null | grep -q '^Package:'; then
    offered="$offered $package"
  fi
done
[ -n "$offered" ] || exit 1
$as_root env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=300 $offered
