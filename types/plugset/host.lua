---@meta plugset.host
local host = {}

---Who started the plugin.
---@type "helm"|"kubectl"|"restish"|"plugset"
host.name = nil

---The plugin's name.
---@type string
host.plugin = nil

---The plugin's version.
---@type string
host.version = nil

---The plugin's directory.
---@type string
host.dir = nil

---The Kubernetes namespace that the user chose, else that of the context, else `default`.
---@type string
host.namespace = nil

---The kubeconfig context that the user chose, else the current one.
---@type string?
host.context = nil

---The arguments, without the flags that choose the namespace, context and kubeconfig.
---@type string[]
host.args = nil

---As Go names it: `linux`, `darwin`, `windows`.
---@type string
host.os = nil

---As Go names it: `amd64`, `arm64`.
---@type string
host.arch = nil

---Whether the restricted mode is on.
---@type boolean
host.restricted = nil

return host
