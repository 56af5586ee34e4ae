#!/bin/sh
# kubectl runs this for `kubectl @NAME@`, with the rest of the command line as it was typed.
set -eu

echo "Hello, ${1:-world}, from @NAME@"
