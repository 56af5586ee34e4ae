description: Prints a chart's default values in colour.
url: https://github.com/joshfng/helm-defaults
