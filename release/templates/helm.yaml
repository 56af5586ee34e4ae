name: plugset
version: "@VERSION@"
usage: install and lock plugins from one file
description: "@DESCRIPTION@"
# On Windows, Helm adds .exe itself.
command: $HELM_PLUGIN_DIR/plugset
