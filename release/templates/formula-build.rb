    on_@CPU@ do
      url "@URL@/@ARCHIVE@"
      sha256 "@SHA256@"
    end
