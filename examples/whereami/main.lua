-- Prints the context, namespace, user and server that kubectl would use. It contacts no cluster.
local host = require("plugset.host")
local kubeconfig = require("kubeconfig")

local USAGE = [[
Usage: whereami [--context NAME] [--namespace NAME] [--kubeconfig FILE]

Prints the context, namespace, user and server that kubectl would use.
]]

local function show(label, value)
  local text = type(value) == "string" and value:gsub("%c", "?") or "(not set)"
  print(("%-10s %s"):format(label .. ":", text))
end

function main(args)
  if host.args[1] == "-h" or host.args[1] == "--help" then
    io.write(USAGE)
    return 0
  elseif host.args[1] then
    io.stderr:write("unknown argument ", host.args[1], "\n\n", USAGE)
    return 2
  end

  local configs, problem = kubeconfig.read(args)
  if not configs then return nil, problem end
  if not host.context then
    print("Hello from whereami! Once you choose a cluster, I will show it here.")
    return 0
  end

  local context = kubeconfig.find(configs, "context", host.context)
  local cluster = kubeconfig.find(configs, "cluster", context.cluster)
  show("context", host.context)
  show("namespace", host.namespace)
  show("user", context.user)
  show("server", cluster.server)
end
