local fs = require("plugset.fs")
local host = require("plugset.host")
local json = require("plugset.json")
local yaml = require("plugset.yaml")
local workloads = require("workloads")

local USAGE = [[
Usage: images [--json] [FILE|DIRECTORY|-]...

Lists the container images in Kubernetes manifests. With no file, it reads stdin.

  helm template ./chart | helm images
  kubectl get pods -o yaml | kubectl images --json
]]

--- The files to read for one argument.
local function files_of(path)
  local found = path ~= "-" and fs.stat(path)
  if not (found and found.type == "directory") then return { path } end
  local files = {}
  for _, file in ipairs(fs.walk(path)) do
    if file:match("%.ya?ml$") or file:match("%.json$") then files[#files + 1] = file end
  end
  return files
end

local function documents_of(file)
  return yaml.decode_all(file == "-" and io.read("a") or fs.read(file))
end

--- Each image with the objects that use it, in the order of the images' names.
local function summarise(documents)
  local images, by_name = json.array(), {}
  workloads.each_image(documents, function(name, user)
    if not by_name[name] then
      by_name[name] = { image = name, used_by = {} }
      images[#images + 1] = by_name[name]
    end
    local users = by_name[name].used_by
    if users[#users] ~= user then users[#users + 1] = user end
  end)
  table.sort(images, function(a, b) return a.image < b.image end)
  return images
end

function main()
  local paths, as_json = {}, false
  for _, arg in ipairs(host.args) do
    if arg == "-h" or arg == "--help" then
      io.write(USAGE)
      return 0
    elseif arg == "--json" then
      as_json = true
    elseif arg:match("^%-.") then
      io.stderr:write("unknown option ", arg, "\n\n", USAGE)
      return 2
    else
      paths[#paths + 1] = arg
    end
  end

  local documents = {}
  for _, path in ipairs(#paths > 0 and paths or { "-" }) do
    for _, file in ipairs(files_of(path)) do
      local ok, read = pcall(documents_of, file)
      if not ok then return nil, file .. ": " .. read end
      table.move(read, 1, #read, #documents + 1, documents)
    end
  end

  local images = summarise(documents)
  if as_json then
    print(json.encode(images, { pretty = true }))
  else
    for _, each in ipairs(images) do print((each.image:gsub("%c", "?"))) end
  end
end
