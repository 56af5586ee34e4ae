# One small plugin for each host. They are all in this directory, so no network is needed.
plugins:
  - kubectl:./whereami   # Lua: the context and namespace in use
  - helm:./images        # Lua: the images in rendered manifests
  - restish:./markdown   # Lua: responses as a Markdown table
  - grafana:./freshness  # a panel: the age of the newest sample
