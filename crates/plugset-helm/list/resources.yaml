description: Reports a release's CPU and memory settings and suggests changes.
github: sergelogvinov/helm-resources
