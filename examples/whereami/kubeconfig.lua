--- Reads the same kubeconfig files as kubectl, so the plugin needs no other program.
local fs = require("plugset.fs")
local host = require("plugset.host")
local yaml = require("plugset.yaml")

local kubeconfig = {}

--- The file of `--kubeconfig`, else those of KUBECONFIG, else the one in the home directory.
local function paths(args)
  for at, arg in ipairs(args) do
    local named = arg == "--kubeconfig" and args[at + 1] or arg:match("^%-%-kubeconfig=(.+)")
    if named then return { named } end
  end
  local listed = {}
  for path in (os.getenv("KUBECONFIG") or ""):gmatch(host.os == "windows" and "[^;]+" or "[^:]+") do
    listed[#listed + 1] = path
  end
  if #listed > 0 then return listed end
  local home = os.getenv("HOME") or os.getenv("USERPROFILE")
  return home and { fs.join(home, ".kube", "config") } or {}
end

--- The content of each file that exists; or nil and a message, if one cannot be read.
function kubeconfig.read(args)
  local configs = {}
  for _, path in ipairs(paths(args)) do
    if fs.exists(path) then
      local ok, config = pcall(function() return yaml.decode(fs.read(path)) end)
      if not ok then return nil, path .. ": " .. config end
      if type(config) == "table" then configs[#configs + 1] = config end
    end
  end
  return configs
end

--- The "context" or "cluster" of this name, or an empty table. As in kubectl, the first file that has it wins.
function kubeconfig.find(configs, kind, name)
  for _, config in ipairs(configs) do
    local items = config[kind .. "s"]
    for _, item in ipairs(type(items) == "table" and items or {}) do
      if type(item) == "table" and item.name == name and type(item[kind]) == "table" then return item[kind] end
    end
  end
  return {}
end

return kubeconfig
