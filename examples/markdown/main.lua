-- `restish api.example.com/books -o markdown`: a row for each record, and a column for each field.
local json = require("plugset.json")

local rows = {}

local function add(value)
  if json.is_array(value) then
    for _, item in ipairs(value) do
      rows[#rows + 1] = type(item) == "table" and not json.is_array(item) and item or { value = item }
    end
  elseif value ~= nil then
    add(json.array({ value }))
  end
end

local function cell(value)
  if value == nil or value == json.null then return "" end
  local text = type(value) == "table" and json.encode(value) or tostring(value)
  -- A server's text must not break out of its cell, become HTML, or reach the terminal as a control code.
  text = text:gsub("[\\|<]", "\\%0"):gsub("\r?\n", "<br>"):gsub("%c", " "):gsub("\194[\128-\159]", " ")
  return text
end

local function width(text)
  return utf8.len(text) or #text
end

-- The header and the rows as lists of cells.
local function cells()
  local seen, names = {}, {}
  for _, row in ipairs(rows) do
    for name in pairs(row) do
      if not seen[name] then seen[name], names[#names + 1] = true, name end
    end
  end
  table.sort(names)
  local lines = {}
  for number = 0, #rows do
    local line = {}
    for column, name in ipairs(names) do
      line[column] = cell(number == 0 and name or rows[number][name])
    end
    lines[#lines + 1] = line
  end
  return lines
end

local function render(lines)
  local widths, rule = {}, {}
  for _, line in ipairs(lines) do
    for column, text in ipairs(line) do widths[column] = math.max(widths[column] or 3, width(text)) end
  end
  if #widths == 0 then return end
  for column, size in ipairs(widths) do rule[column] = ("-"):rep(size) end
  table.insert(lines, 2, rule)
  for _, line in ipairs(lines) do
    for column, text in ipairs(line) do line[column] = text .. (" "):rep(widths[column] - width(text)) end
    print("| " .. table.concat(line, " | ") .. " |")
  end
end

function formatter(message)
  add(message.response.body)
  if message.event == "end" then render(cells()) end
end
