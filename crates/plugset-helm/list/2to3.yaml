description: Moves Helm 2 configuration and releases over to Helm 3.
github: helm/helm-2to3
