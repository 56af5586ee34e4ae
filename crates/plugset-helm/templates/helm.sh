#!/bin/sh
# Helm strips its own flags, such as --namespace, and passes them as HELM_* variables.
set -eu

echo "Hello, ${1:-world}, from @NAME@ in namespace ${HELM_NAMESPACE:-default}"
