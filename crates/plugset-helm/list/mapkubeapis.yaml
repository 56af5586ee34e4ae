description: Rewrites removed Kubernetes API versions in stored releases.
github: helm/helm-mapkubeapis
