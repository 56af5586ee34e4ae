description: Compares a release with a planned upgrade, in dyff's format.
github: flavono123/helm-dyff
