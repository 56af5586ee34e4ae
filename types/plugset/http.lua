---@meta plugset.http
local http = {}

---@class plugset.http.Options
---@field headers? table<string, string>
---@field body? string
---@field timeout? number Seconds; 60 by default.

---@class plugset.http.Response
---@field ok boolean Whether the status is 2xx.
---@field status integer
---@field headers table<string, string> Names are in lower case.
---@field body string

---Sends a request and follows redirects. Any status is an answer.
---@param method string
---@param url string
---@param options? plugset.http.Options
---@return plugset.http.Response
function http.request(method, url, options) end

---@param url string
---@param options? plugset.http.Options
---@return plugset.http.Response
function http.get(url, options) end

---@param url string
---@param options? plugset.http.Options
---@return plugset.http.Response
function http.post(url, options) end

return http
