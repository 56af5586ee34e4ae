description: Converts a release's values to the layout of a newer chart version.
github: OctopusDeployLabs/helm-migrate-values
formerly: [OctopusDeploy/helm-migrate-values]
