---@meta plugset.process
local process = {}

---@class plugset.process.Options
---@field stdin? string
---@field cwd? string
---@field env? table<string, string> Added to the plugin's own variables.
---@field timeout? number Seconds, after which the program is killed and an error is raised.
---@field capture? boolean With `false`, the program has the plugin's own streams.

---@class plugset.process.Result
---@field ok boolean Whether the program exited with 0.
---@field code integer 128 plus the signal's number, if one killed it.
---@field signal? integer
---@field stdout string
---@field stderr string

---Runs a program, with no shell, and waits for it.
---@param command string[] The program and its arguments.
---@param options? plugset.process.Options
---@return plugset.process.Result
function process.run(command, options) end

---Where a program is on `PATH`.
---@param name string
---@return string?
function process.which(name) end

return process
