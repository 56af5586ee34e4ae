#!/usr/bin/env bash
# The action's first step: runs the release's install script, which checks the program's checksum.
set -euo pipefail

url=${URL%/}
if [[ -z $url ]]; then
  # The version is not taken from the action's ref, which may be a commit.
  version=$(sed -n 's/^version = "\(.*\)".*/\1/p' "$GITHUB_ACTION_PATH/Cargo.toml")
  url=$GITHUB_SERVER_URL/${ACTION_REPOSITORY:-$GITHUB_REPOSITORY}/releases/download/v$version
fi

if [[ $RUNNER_OS == Windows ]]; then
  script=install.ps1 interpreter=(powershell -NoProfile -NonInteractive -ExecutionPolicy Bypass -File)
else
  script=install.sh interpreter=(sh)
fi

work=$RUNNER_TEMP/plugset
mkdir -p "$work"
curl --fail --silent --show-error --location --retry 3 --output "$work/$script" "$url/$script"
PLUGSET_RELEASE_URL=$url PLUGSET_INSTALL_DIR=$work/bin PLUGSET_KEEP_PATH=1 "${interpreter[@]}" "$work/$script"
echo "$work/bin" >>"$GITHUB_PATH"
