description: Builds values.schema.json from one or more values files.
github: losisin/helm-values-schema-json
