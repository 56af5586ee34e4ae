description: Finds unknown keys and wrong types in a values file.
github: chrishham/helm-values-checker
