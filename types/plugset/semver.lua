---@meta plugset.semver
local semver = {}

---@class plugset.semver.Version
---@field major integer
---@field minor integer
---@field patch integer
---@field prerelease? string
---@field build? string

---Gives `nil` for a text that is not a version.
---@param version string
---@return plugset.semver.Version?
function semver.parse(version) end

---@param a string
---@param b string
---@return -1|0|1
function semver.compare(a, b) end

---@param version string
---@param range string As Helm or npm writes it.
---@return boolean
function semver.satisfies(version, range) end

---The highest version in the range, or the highest release. Other texts are skipped.
---@param versions string[]
---@param range? string
---@return string?
function semver.newest(versions, range) end

return semver
