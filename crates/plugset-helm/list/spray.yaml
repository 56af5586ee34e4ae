description: Installs an umbrella chart's subcharts one by one in a set order.
github: ThalesGroup/helm-spray
formerly: [gemalto/helm-spray]
