description: Generates a schema and documentation from a chart's values file.
github: brahmlower/helm-values
