description: Packs a chart with its images and moves both between registries.
github: vmware-labs/distribution-tooling-for-helm
