//! The rules for Grafana. Their ids never change.

plugset_lint::declare_rules! {
    TYPE "grafana/type" Error "A value has a type that Grafana cannot decode, so it skips the plugin."
    IDENTITY "grafana/identity" Error "`id` is missing, or `type` is not app, datasource, panel or renderer."
    ROLE "grafana/role" Error "A role, grant, action or action set stops the plugin from loading."
    BACKEND "grafana/backend" Error "The package has no backend binary that can start. A warning for keys that disagree, or no linux/amd64 build."
    ANGULAR "grafana/angular" Error "`module.js` uses Angular, which Grafana 12 refuses."
    LAYOUT "grafana/layout" Error "A `dist` directory, a link or the archive's layout hides or breaks the plugin. A warning where only the catalog objects."
    SIGNATURE "grafana/signature" Error "The signature is invalid, or the files were modified. A note gives the other states."
    SCHEMA "grafana/schema" Warning "The plugin loads, but breaks the published schema."
    UNKNOWN_KEY "grafana/unknown-key" Warning "Grafana ignores this key."
    ID "grafana/id" Warning "The id is not `<organisation>-<name>-<type>`, which the catalog demands."
    RANGE "grafana/range" Warning "`grafanaDependency` is no node-semver range, or admits only one release."
    ROUTE "grafana/route" Warning "A route is hidden by an earlier one, or its method matches no request."
    IAM "grafana/iam" Warning "A permission of the service account has no action."
    EXTENSION "grafana/extension-id" Warning "An extension's id does not start with the plugin's, or has no version."
    CATALOG "grafana/catalog" Warning "The catalog would not publish this. A note for a missing README or licence."
    MISSING_FILE "grafana/missing-file" Warning "`module.js`, a logo, a screenshot or an included file is not in the package."
    NESTED "grafana/nested" Warning "A nested plugin is not in an app, or not listed in its `includes`."
    PLACEHOLDER "grafana/placeholder" Warning "`%VERSION%` or `%TODAY%` was left in a package."
    SCHEMA_GAP "grafana/schema-gap" Note "Grafana accepts this, and some editions of the published schema do not."
}
