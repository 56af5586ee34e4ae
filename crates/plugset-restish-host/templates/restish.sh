#!/bin/sh
# A Restish command plugin. Restish installs one file, so everything has to be in here.
# For more than a small script, use Lua (`plugset new --lua`) or the plugset-restish crate.
set -eu

# Restish speaks CBOR. `item TYPE LENGTH` opens an item of up to 65,535 bytes or members.
item() { printf '%b' "$(printf '\\0%o' $(($1 * 32 + 25)) $(($2 / 256)) $(($2 % 256)))"; }
string() { item "$1" "$(($(printf %s "$2" | wc -c)))" && printf %s "$2"; }
bytes() { string 2 "$1"; }
text() { for word; do string 3 "$word"; done; }
list() { item 4 "$1"; }
map() { item 5 "$1"; }

case ${1:-} in
--rsh-plugin-manifest)
  echo '{"name": "@NAME@", "version": "0.1.0", "description": "Greets someone", "restish_api_version": 2, "hooks": ["command"]}'
  exit
  ;;
--rsh-plugin-commands)
  map 1 && text commands && list 1
  map 2 && text name "@NAME@" short "Greet someone"
  exit
  ;;
esac

# The host's own flags come before the user's arguments.
while case ${1:-} in --rsh-*) true ;; *) false ;; esac; do shift; done

map 2 && text type stdout-data data && bytes "Hello, ${1:-world}, from @NAME@
"
map 1 && text type "done"

# Restish can lose the messages of a plugin that exits before its input ends.
cat >/dev/null
