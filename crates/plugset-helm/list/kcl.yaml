description: Changes and checks rendered manifests with programs written in KCL.
github: kcl-lang/helm-kcl
