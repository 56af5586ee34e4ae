-- Rebuilds `io` and `print` on three streams of the host's. Other files stay Lua's own.
local read_one, write_to, flush = ...
local open, lines, type_of, exit = io.open, io.lines, io.type, os.exit
local error, select, type, tostring, concat, pack, unpack =
  error, select, type, tostring, table.concat, table.pack, table.unpack

local Stream = { __name = "FILE*" }
Stream.__index = Stream
local numbers = {}

local function new(number)
  local stream = setmetatable({}, Stream)
  numbers[stream] = number
  return stream
end

local stdin, stdout, stderr = new(0), new(1), new(2)
local current = { input = stdin, output = stdout }

function Stream:read(...)
  if self ~= stdin then return nil, "Bad file descriptor", 9 end
  local formats = select("#", ...) == 0 and pack("l") or pack(...)
  for index = 1, formats.n do
    formats[index] = read_one(formats[index])
    if formats[index] == nil then return unpack(formats, 1, index) end
  end
  return unpack(formats, 1, formats.n)
end

function Stream:lines(...)
  local formats = pack(...)
  return function() return self:read(unpack(formats, 1, formats.n)) end
end

function Stream:write(...)
  local parts = pack(...)
  for index = 1, parts.n do
    local kind = type(parts[index])
    if kind ~= "string" and kind ~= "number" then
      error("bad argument #" .. index .. " to 'write' (string expected, got " .. kind .. ")", 2)
    end
  end
  local problem = write_to(numbers[self], concat(parts))
  if problem then return nil, problem end
  return self
end

function Stream:flush()
  local problem = flush()
  if problem then return nil, problem end
  return self
end

function Stream.close() return nil, "cannot close standard file" end
function Stream.seek() return nil, "Illegal seek", 29 end
function Stream.setvbuf() return true end
function Stream.__close() end

io.stdin, io.stdout, io.stderr = stdin, stdout, stderr

for name, mode in pairs({ input = "r", output = "w" }) do
  io[name] = function(file)
    if type(file) == "string" then
      local opened, problem = open(file, mode)
      file = opened or error(problem, 2)
    end
    current[name] = file or current[name]
    return current[name]
  end
end

function io.read(...) return current.input:read(...) end
function io.write(...) return current.output:write(...) end
function io.flush() return current.output:flush() end
function io.close(file) return (file or current.output):close() end
function io.type(file) return numbers[file] and "file" or type_of(file) end

function io.lines(path, ...)
  if path == nil then return current.input:lines(...) end
  return lines(path, ...)
end

function print(...)
  local parts = pack(...)
  for index = 1, parts.n do parts[index] = tostring(parts[index]) end
  write_to(1, concat(parts, "\t") .. "\n")
end

function os.exit(...)
  flush()
  return exit(...)
end

return stdout
