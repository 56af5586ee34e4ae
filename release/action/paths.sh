#!/usr/bin/env bash
# The action's second step: gives the later steps the paths of the lock, the cache and the root.
set -euo pipefail

cache=$(plugset cache dir)
{
  echo "lock=${FILE%.*}.lock"
  echo "cache=$cache"
  echo "root=${ROOT:-$RUNNER_TEMP/plugset/root}"
} >>"$GITHUB_OUTPUT"
