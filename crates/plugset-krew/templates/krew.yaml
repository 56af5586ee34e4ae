# `plugset pack` writes a copy of this manifest with each archive's file name and checksum filled in.
apiVersion: krew.googlecontainertools.github.com/v1alpha2
kind: Plugin
metadata:
  name: "@NAME@"
spec:
  version: v0.1.0
  homepage: https://example.com/@NAME@
  shortDescription: Greet someone
  description: |
    Greets someone.
  platforms:
    - selector:
        matchLabels:
          os: linux
      uri: https://example.com/@NAME@/releases/@NAME@-0.1.0-linux.tar.gz
      sha256: "0000000000000000000000000000000000000000000000000000000000000000"
      bin: @PROGRAM@
    - selector:
        matchLabels:
          os: darwin
      uri: https://example.com/@NAME@/releases/@NAME@-0.1.0-darwin.tar.gz
      sha256: "0000000000000000000000000000000000000000000000000000000000000000"
      bin: @PROGRAM@
