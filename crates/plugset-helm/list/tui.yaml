description: Offers a terminal interface for releases, repositories and plugins.
github: pidanou/helm-tui
