-- The restricted mode: takes from the core libraries whatever reaches beyond the user's grants.
local permit, variables = ...
local error, type, find = error, type, string.find
local open, lines, remove, rename, getenv = io.open, io.lines, os.remove, os.rename, os.getenv

local function deny(library, prefix, names)
  for _, name in ipairs(names) do
    library[name] = function() error(prefix .. name .. " is not allowed in the restricted mode", 2) end
  end
end

deny(io, "io.", { "popen", "tmpfile" })
deny(os, "os.", { "execute", "tmpname", "setlocale" })
deny(package, "package.", { "loadlib", "searchpath" })
for name in pairs(debug) do
  if name ~= "traceback" then deny(debug, "debug.", { name }) end
end
load, loadfile, dofile = nil, nil, nil
package.searchers[3] = nil

function io.open(path, mode)
  local real, problem = permit(path, find(mode or "r", "[wa+]") ~= nil, true)
  if not real then return nil, problem, 13 end
  return open(real, mode)
end

function io.lines(path, ...)
  local real, problem = permit(path, false, true)
  if not real then error(problem, 2) end
  return lines(real, ...)
end

for name, write in pairs({ input = false, output = true }) do
  local choose = io[name]
  io[name] = function(file)
    if type(file) ~= "string" and type(file) ~= "number" then return choose(file) end
    local real, problem = permit(file, write, true)
    if not real then error(problem, 2) end
    return choose(real)
  end
end

function os.remove(path)
  local real, problem = permit(path, true, false)
  if not real then return nil, problem, 13 end
  return remove(real)
end

function os.rename(from, to)
  local real_from, problem = permit(from, true, false)
  local real_to, other_problem = permit(to, true, false)
  if not (real_from and real_to) then return nil, problem or other_problem, 13 end
  return rename(real_from, real_to)
end

function os.getenv(name)
  return variables[name] and getenv(name) or nil
end
