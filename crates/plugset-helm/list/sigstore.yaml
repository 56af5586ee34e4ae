description: Records and checks signed charts in Sigstore's transparency log.
github: sigstore/helm-sigstore
