description: Finds cluster resources that no longer match their chart or release.
github: nikhilsbhat/helm-drift
