//! A CycloneDX bill of materials. It has no timestamp or serial number, so the same plugins give the same bytes.

use plugset_manifest::version;
use serde_json::{Value, json};

use crate::lock::Locked;
use crate::look::inventory::Installed;

fn encoded(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes())
        .collect::<String>()
        .replace('+', "%20")
}

fn component(plugin: &Installed) -> Value {
    let bare = version::without_v(&plugin.version);
    let at_version = if bare.is_empty() {
        String::new()
    } else {
        format!("@{}", encoded(bare))
    };
    let mut component = json!({
        "type": "application",
        "bom-ref": format!("{}:{}", plugin.host, plugin.name),
        "group": plugin.host,
        "name": plugin.name,
        "version": plugin.version,
        "purl": format!("pkg:generic/{}/{}{at_version}", plugin.host, encoded(&plugin.name)),
    });
    let Some(Locked {
        source,
        artifacts,
        signer,
        ..
    }) = &plugin.locked
    else {
        return component;
    };
    if let Some(sha256) = artifacts
        .first()
        .map(|artifact| &artifact.sha256)
        .or(source.tree.as_ref())
    {
        component["hashes"] = json!([{"alg": "SHA-256", "content": sha256}]);
    }
    let references = [
        (
            "distribution",
            artifacts.first().map(|artifact| &artifact.url),
        ),
        ("vcs", source.git.as_ref()),
    ];
    component["externalReferences"] = references
        .iter()
        .filter_map(|(kind, url)| Some(json!({"type": kind, "url": (*url)?})))
        .collect();
    let properties = [
        ("commit", source.git.as_ref().and(source.commit.as_ref())),
        ("index", source.index.as_ref()),
        ("signer", signer.as_ref()),
    ];
    component["properties"] = properties
        .iter()
        .filter_map(|(name, value)| {
            Some(json!({"name": format!("plugset:{name}"), "value": (*value)?}))
        })
        .collect();
    component
}

pub fn cyclonedx(plugins: &[Installed]) -> Value {
    let dependencies = plugins.iter().map(|plugin| {
        let needed = plugin.locked.iter().flat_map(|locked| &locked.dependencies);
        let present = needed.filter(|name| plugins.iter().any(|other| other.host == plugin.host && other.name == **name));
        json!({"ref": format!("{}:{}", plugin.host, plugin.name), "dependsOn": present.map(|name| format!("{}:{name}", plugin.host)).collect::<Vec<_>>()})
    });
    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {"tools": {"components": [{"type": "application", "name": "plugset", "version": env!("CARGO_PKG_VERSION")}]}},
        "components": plugins.iter().map(component).collect::<Vec<_>>(),
        "dependencies": dependencies.collect::<Vec<_>>(),
    })
}
