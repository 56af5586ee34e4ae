description: Adds templates such as a network policy to a newly created chart.
github: tagesspiegel/helm-plugin-bootstrap
