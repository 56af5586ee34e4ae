--- Finds containers wherever an object keeps them, so custom resources work too.
local workloads = {}

local CONTAINER_LISTS = { containers = true, initContainers = true, ephemeralContainers = true }

local function text(value)
  return type(value) == "string" and value or "?"
end

local function search(value, report)
  for key, inner in pairs(value) do
    if type(inner) == "table" and CONTAINER_LISTS[key] then
      for _, container in ipairs(inner) do
        if type(container) == "table" and type(container.image) == "string" then report(container.image) end
      end
    elseif type(inner) == "table" then
      search(inner, report)
    end
  end
end

--- Calls `visit(image, "Kind/name")` for each container of each object.
function workloads.each_image(objects, visit)
  for _, object in ipairs(objects) do
    if type(object) == "table" and type(object.items) == "table" then
      workloads.each_image(object.items, visit)
    elseif type(object) == "table" then
      local name = type(object.metadata) == "table" and object.metadata.name
      local user = text(object.kind) .. "/" .. text(name)
      search(object, function(image) visit(image, user) end)
    end
  end
end

return workloads
