description: Serves a web interface for browsing and managing releases.
github: komodorio/helm-dashboard
