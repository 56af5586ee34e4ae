description: Runs unit tests, written in YAML, against a chart's rendered templates.
github: helm-unittest/helm-unittest
