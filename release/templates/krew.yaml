apiVersion: krew.googlecontainertools.github.com/v1alpha2
kind: Plugin
metadata:
  name: plugset
spec:
  version: v@VERSION@
  homepage: @HOMEPAGE@
  shortDescription: Install and lock plugins from one file
  description: |
    Installs the plugins of kubectl, Helm, Restish and Grafana that a plugins.yaml
    lists, and pins them in a lock file so that every machine gets the same ones.
  platforms:
@PLATFORMS@
