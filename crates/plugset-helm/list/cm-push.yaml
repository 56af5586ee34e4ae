description: Uploads charts to a ChartMuseum server.
github: chartmuseum/helm-push
