description: Fetches, lists and removes chart starters kept in Git repositories.
url: https://github.com/salesforce/helm-starter
