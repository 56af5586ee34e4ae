description: Builds or updates dependencies through every level of subcharts.
github: origranot/helm-cascade
