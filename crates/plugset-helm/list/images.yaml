description: Lists the container images that a chart or release uses.
github: nikhilsbhat/helm-images
