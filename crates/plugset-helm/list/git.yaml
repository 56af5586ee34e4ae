description: Fetches charts and values straight from Git repositories.
url: https://github.com/aslafy-z/helm-git
name: helm-git
