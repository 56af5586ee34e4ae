#!/bin/sh
# Installs plugset @VERSION@ on Linux or macOS. It reads two variables:
#   PLUGSET_INSTALL_DIR   where the program goes; the default is ~/.local/bin
#   PLUGSET_RELEASE_URL   a mirror of this release's files
set -eu

version='@VERSION@'
url=${PLUGSET_RELEASE_URL:-@URL@}
checksums='@CHECKSUMS@'

fail() {
  printf 'error: %s\n' "$1" >&2
  exit 1
}

has() {
  command -v "$1" >/dev/null 2>&1
}

detect_platform() {
  case $(uname -s) in
    Linux) os=linux ;;
    Darwin) os=darwin ;;
    MINGW* | MSYS* | CYGWIN*) fail "on Windows, run install.ps1 in PowerShell" ;;
    *) os=$(uname -s) ;;
  esac
  case $(uname -m) in
    x86_64 | amd64) arch=amd64 ;;
    aarch64 | arm64) arch=arm64 ;;
    *) arch=$(uname -m) ;;
  esac
  # Under Rosetta, uname names an Intel processor although the Mac has an Apple one.
  if [ "$os" = darwin ] && [ "$(PATH=$PATH:/usr/sbin sysctl -n hw.optional.arm64 2>/dev/null)" = 1 ]; then
    arch=arm64
  fi
  echo "$os-$arch"
}

checksum_for() {
  for pair in $checksums; do
    if [ "${pair%=*}" = "$1" ]; then
      echo "${pair#*=}"
      return
    fi
  done
  fail "plugset $version has no build for $1; it can be compiled with Cargo"
}

# download URL FILE
download() {
  if has curl; then
    curl --fail --silent --show-error --location --retry 3 --output "$2" "$1"
  elif has wget; then
    wget -q -O "$2" "$1"
  else
    fail "this script needs curl or wget"
  fi
}

sha256_of() {
  if has sha256sum; then
    sum=$(sha256sum <"$1")
  elif has shasum; then
    sum=$(shasum -a 256 <"$1")
  else
    fail "this script needs sha256sum or shasum, to check the download"
  fi
  echo "${sum%% *}"
}

# The last step is a rename, so a plugset that is running or already there is never half replaced.
place() {
  [ ! -d "$dir/plugset" ] || fail "$dir/plugset is a directory"
  if ! { mkdir -p "$dir" && cp "$1" "$staged" && chmod 755 "$staged" && mv -f "$staged" "$dir/plugset"; }; then
    fail "cannot write to $dir; set PLUGSET_INSTALL_DIR to another directory"
  fi
}

report() {
  printf 'Installed plugset %s as %s\n' "$version" "$dir/plugset"
  case :$PATH: in
    *:"$dir":*) ;;
    *) printf '%s\n' "That directory is not on PATH. Add this line to your shell's profile:" "  export PATH=\"$dir:\$PATH\"" ;;
  esac
}

main() {
  [ $# -eq 0 ] || fail "this script takes no arguments; set PLUGSET_INSTALL_DIR to choose the directory"
  dir=${PLUGSET_INSTALL_DIR:-${HOME:?set HOME or PLUGSET_INSTALL_DIR}/.local/bin}
  staged=$dir/.plugset.$$
  platform=$(detect_platform)
  expected=$(checksum_for "$platform")
  archive=plugset-$version-$platform.tar.gz

  work=$(mktemp -d)
  trap 'rm -rf "$work" "$staged"' EXIT
  trap 'exit 1' HUP INT TERM
  download "${url%/}/$archive" "$work/$archive" || fail "cannot download ${url%/}/$archive"
  actual=$(sha256_of "$work/$archive")
  [ "$actual" = "$expected" ] || fail "the checksum of $archive is $actual, not $expected; nothing was installed"
  tar -xzf "$work/$archive" -C "$work" plugset
  place "$work/plugset"
  report
}

# Nothing runs before this last line, so a script that was cut short installs nothing.
main "$@"
