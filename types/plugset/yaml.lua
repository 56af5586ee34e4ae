---@meta plugset.yaml
local yaml = {}

---Reads a text with one document, or gives `nil` for one with none.
---@param text string
---@return any
function yaml.decode(text) end

---Reads every document that is not empty.
---@param text string
---@return any[]
function yaml.decode_all(text) end

---Keys are written in sorted order.
---@param value any
---@return string
function yaml.encode(value) end

---Writes each document after a `---` line.
---@param documents any[]
---@return string
function yaml.encode_all(documents) end

---A null in decoded data. Unlike `nil` it can be a table's value, and it counts as true.
---@type lightuserdata
yaml.null = nil

---Marks a table as a list, so that it is encoded as one even when empty.
---@generic T: table
---@param items? T
---@return T
function yaml.array(items) end

---Whether a value would be encoded as a list.
---@param value any
---@return boolean
function yaml.is_array(value) end

return yaml
