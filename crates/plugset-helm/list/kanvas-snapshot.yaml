description: Has Meshery's online service draw a picture of a chart's resources.
github: meshery/helm-kanvas-snapshot
name: helm-kanvas-snapshot
