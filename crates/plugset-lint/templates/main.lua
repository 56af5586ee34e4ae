--- Runs the plugin.
---@param args string[] the command line, after the plugin's name
---@return integer code the exit code
function main(args)
  print(("Hello, %s, from @NAME@"):format(args[1] or "world"))
  return 0
end
