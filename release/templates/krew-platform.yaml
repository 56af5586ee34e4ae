    # `plugset pack` sets the file's name and checksum.
    - selector: { matchLabels: { os: @OS@, arch: @ARCH@ } }
      uri: @URL@/plugset-v@VERSION@-@OS@-@ARCH@.tar.gz
      sha256: ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff
      bin: @PROGRAM@
