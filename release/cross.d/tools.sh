# shellcheck shell=bash disable=SC2154
# The steps that release/cross and release/wine take once. They use the caller's $tools, $rustlib and $target.

# Installs those of the Debian packages that are missing.
need_packages() {
  dpkg --status "$@" >/dev/null 2>&1 && return
  local as_root=()
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get -qq update >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install --yes --no-install-recommends --no-upgrade "$@" >/dev/null
}

# Debian's newest Rust comes with the source of its standard library. zig compiles C and links for every system.
unpack_tools() {
  local host_bin=lib/rustlib/x86_64-unknown-linux-gnu/bin std llvm rustup deb
  apt-cache show rustc-web >/dev/null 2>&1 || apt-get -qq update
  mkdir -p "$tools/debs" "$tools/usr/$host_bin"
  std=$(apt-cache depends libstd-rust-web-dev | awk '/Depends/ { print $2 }')
  llvm=$(apt-cache depends "$std" | awk '/Depends: libllvm/ { print $2 }')
  (cd "$tools/debs" && apt-get -qq -o APT::Sandbox::User=root download rustc-web cargo-web rust-web-src rust-web-clippy \
    libstd-rust-web-dev "$std" "$llvm" libz3-4 libgit2-1.5 libhttp-parser2.9 libmbedcrypto7 libmbedtls14 libmbedx509-1)
  for deb in "$tools"/debs/*.deb; do dpkg-deb -x "$deb" "$tools"; done
  rm -r "$tools/debs"
  python3 -m venv "$tools/venv"
  "$tools/venv/bin/pip" install --quiet --disable-pip-version-check ziglang==0.17.1 cargo-zigbuild==0.24.1
  # rustc strips Apple programs with rust-objcopy, which Debian leaves out.
  rustup=$(rustc --print sysroot)
  printf '#!/bin/sh\nLD_LIBRARY_PATH=%s/lib exec %s/%s/rust-objcopy "$@"\n' "$rustup" "$rustup" $host_bin \
    >"$tools/usr/$host_bin/rust-objcopy"
  chmod +x "$tools/usr/$host_bin/rust-objcopy"
  touch "$tools/ready"
}

# The library is put where rustc looks for it, so the project itself needs no unstable flag.
build_standard_library() {
  local crate=$tools/std made=$tools/std/lib object
  mkdir -p "$crate/src"
  : >"$crate/src/lib.rs"
  printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >"$crate/Cargo.toml"
  RUSTC_BOOTSTRAP=1 RUSTFLAGS='-Cembed-bitcode=yes -Clink-self-contained=no' \
    cargo build --quiet --release -Zbuild-std=std,panic_abort,test --target "$target" \
    --manifest-path "$crate/Cargo.toml" --target-dir "$crate/target"
  rm -rf "$made"
  install -D -t "$made/lib" "$crate/target/$target"/release/deps/*.{rlib,rmeta}
  # Cargo builds this one crate for the wrong way of panicking.
  rm "$made"/lib/libpanic_abort-*
  RUSTC_BOOTSTRAP=1 rustc --target "$target" -L "$made/lib" --crate-name panic_abort --crate-type rlib --edition 2024 \
    -Cpanic=abort -Cembed-bitcode=yes -Cextra-filename=-plugset -Zforce-unstable-if-unmarked -O --out-dir "$made/lib" \
    "$rustlib/src/rust/library/panic_abort/src/lib.rs"
  if [[ $target == *-windows-gnu ]]; then
    for object in rsbegin rsend; do
      RUSTC_BOOTSTRAP=1 rustc --target "$target" --emit=obj -O -o "$made/lib/$object.o" \
        "$rustlib/src/rust/library/rtstartup/$object.rs"
    done
  fi
  mv "$made" "$rustlib/$target"
}
