description: Prints the container images that a chart would deploy.
github: d2iq-labs/helm-list-images
