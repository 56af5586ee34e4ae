# Widely used public plugins. Installing them needs the network, and runs the Helm plugins' own install hooks.
plugins:
  - kubectl:ctx
  - kubectl:ns
  - kubectl:tree
  - kubectl:stern
  - kubectl:neat
  - helm:https://github.com/databus23/helm-diff@^3.9
  - helm:https://github.com/jkroepke/helm-secrets@v4.6.4
  - grafana:grafana-clock-panel@^2.1
  - grafana:yesoreyeram-infinity-datasource
  - { host: restish, name: csv, github: rest-sh/restish }
