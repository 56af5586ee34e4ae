description: Renders Go templates inside values files before Helm reads them.
github: vivid-money/helm-plugin-render-values
name: helm-render-values
