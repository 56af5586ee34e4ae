---@meta plugset.json
local json = {}

---@param text string
---@return any
function json.decode(text) end

---Keys are written in sorted order.
---@param value any
---@param options? { pretty: boolean? }
---@return string
function json.encode(value, options) end

---A null in decoded data. Unlike `nil` it can be a table's value, and it counts as true.
---@type lightuserdata
json.null = nil

---Marks a table as a list, so that it is encoded as one even when empty.
---@generic T: table
---@param items? T
---@return T
function json.array(items) end

---Whether a value would be encoded as a list.
---@param value any
---@return boolean
function json.is_array(value) end

return json
