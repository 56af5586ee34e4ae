//! A small plugin that needs no build step.

use plugset_lint::scaffold::{Error, LICENSE, Scaffold, Wish};

use crate::lint::is_catalog_id;

/// The name is made into an id, whose ending gives the type.
pub(crate) fn scaffold(wish: &Wish<'_>) -> Result<Scaffold, Error> {
    if wish.lua {
        return Err(Error::NoLua("Grafana"));
    }
    let name = wish.name;
    let mut words: Vec<&str> = name.split('-').filter(|word| !word.is_empty()).collect();
    let has_type =
        words.len() > 1 && matches!(words.last(), Some(&("app" | "panel" | "datasource")));
    let kind = words.pop_if(|_| has_type).unwrap_or("panel");
    let (organisation, own) = if words.len() > 1 {
        (words[0], &words[1..])
    } else {
        ("myorg", &words[..])
    };
    let id = if has_type && is_catalog_id(name) {
        name.to_owned()
    } else {
        format!("{organisation}-{}-{kind}", own.concat())
    };
    let mut title = own.join(" ");
    title[..1].make_ascii_uppercase();
    let (module, features) = match kind {
        "app" => (include_str!("../templates/app.js"), ""),
        "datasource" => (
            include_str!("../templates/datasource.js"),
            "\n  \"metrics\": true,",
        ),
        _ => (include_str!("../templates/panel.js"), ""),
    };
    let now = humantime::format_rfc3339_seconds(wish.now).to_string();
    let values = [
        ("@TYPE@", kind),
        ("@TITLE@", &title),
        ("@FEATURES@", features),
        ("@TODAY@", &now[..10]),
    ];
    let files = [
        ("plugin.json", include_str!("../templates/grafana.json")),
        ("module.js", module),
        ("img/logo.svg", include_str!("../templates/logo.svg")),
        ("README.md", include_str!("../templates/grafana.md")),
        (
            "CHANGELOG.md",
            "# Changelog\n\n## 0.1.0\n\nThe first version.\n",
        ),
        ("LICENSE", LICENSE),
    ];
    Scaffold::of(&id, &values, &files)
}
