---@meta plugset.fs
local fs = {}

---@class plugset.fs.Stat
---@field type "file"|"directory"|"other"
---@field size integer
---@field modified integer Seconds since 1970.
---@field executable boolean

---@param path string
---@return string
function fs.read(path) end

---@param path string
---@param content string
---@param options? { append: boolean?, executable: boolean? }
function fs.write(path, content, options) end

---@param path string
---@return boolean
function fs.exists(path) end

---Follows links, and gives `nil` if nothing is there.
---@param path string
---@return plugset.fs.Stat?
function fs.stat(path) end

---The names in a directory, sorted.
---@param dir string
---@return string[]
function fs.list(dir) end

---The path of every file and link below a directory, sorted.
---@param dir string
---@return string[]
function fs.walk(dir) end

---Makes a directory and its missing parents.
---@param dir string
function fs.mkdir(dir) end

---Removes a file, link or directory, and says whether there was one.
---@param path string
---@param options? { recursive: boolean? }
---@return boolean
function fs.remove(path, options) end

---@param from string
---@param to string
function fs.rename(from, to) end

---Copies a file.
---@param from string
---@param to string
function fs.copy(from, to) end

---Makes a new temporary directory, which the plugin should remove.
---@return string
function fs.tempdir() end

---@return string
function fs.cwd() end

---@param ... string
---@return string
function fs.join(...) end

---@param path string
---@return string
function fs.dirname(path) end

---@param path string
---@return string
function fs.basename(path) end

return fs
