description: Writes JSON schemas for charts from annotated values files.
github: dadav/helm-schema
name: schema
