- id: plugset-lint
  name: plugset lint
  description: Check Helm, Grafana and Restish plugin manifests, and plugins.yaml
  entry: plugset lint
  language: rust
  files: (^|/)(plugin\.(yaml|json)|plugins\.yaml|restish\.yaml)$
