# A Helm plugin that works only after a shell has run its install hook.
name: hooked
version: "1.0.0"
usage: print what the install hook wrote
description: Prints what the install hook wrote.
command: cat $HELM_PLUGIN_DIR/made
hooks:
  install: echo the hook ran > "$HELM_PLUGIN_DIR/made"
