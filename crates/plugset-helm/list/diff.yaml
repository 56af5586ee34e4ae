description: Shows what an upgrade or rollback would change in a release.
github: databus23/helm-diff
