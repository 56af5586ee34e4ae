//! The plugins that a dashboard uses, in the classic schema and in the newer one of `elements`.

use plugset_lint::check::Lookup;
use plugset_manifest::doc::{Entry, Node, Value};

/// Each plugin is free to keep what it likes under these keys, so nothing there names another for sure.
const OPAQUE_KEYS: [&str; 4] = ["options", "fieldConfig", "transformations", "alert"];

pub(super) fn is_dashboard(node: &Node) -> bool {
    let is_list = |key| {
        node.get(key)
            .is_some_and(|each| matches!(each.value, Value::List(_)))
    };
    let is_classic = (is_list("panels") || is_list("rows"))
        && node.has_any(&["schemaVersion", "title", "uid", "templating"]);
    is_classic || (node.has_any(&["elements"]) && node.has_any(&["layout"]))
}

/// Every word that stands where a plugin's id does.
pub(super) fn plugin_ids(dashboard: &Node) -> Vec<&str> {
    let required = dashboard.list("__requires").iter();
    let mut ids: Vec<&str> = required
        .filter(|each| each.word("type") != "grafana")
        .map(|each| each.word("id"))
        .collect();
    ids.extend(
        dashboard
            .list("__inputs")
            .iter()
            .map(|input| input.word("pluginId")),
    );
    let variables = dashboard
        .field("templating")
        .map_or(&[][..], |all| all.list("list"));
    let choosers = variables
        .iter()
        .filter(|each| each.word("type") == "datasource");
    ids.extend(choosers.map(|each| each.word("query")));
    collect(dashboard, &mut ids);
    ids
}

fn collect<'a>(node: &'a Node, ids: &mut Vec<&'a str>) {
    node.items().iter().for_each(|item| collect(item, ids));
    match node.word("kind") {
        "DatasourceVariable" => ids.extend(node.field("spec").map(|spec| spec.word("pluginId"))),
        "AdhocVariable" | "GroupByVariable" => ids.push(node.word("group")),
        _ => {}
    }
    for Entry { key, value, .. } in node.entries() {
        match key.as_str() {
            "datasource" => ids.push(value.word("type")),
            // The rest of a query is its data source's own.
            "targets" => {
                let sources = value
                    .items()
                    .iter()
                    .filter_map(|each| each.field("datasource"));
                ids.extend(sources.map(|each| each.word("type")));
            }
            "vizConfig" | "query" => ids.extend(kind_of(value)),
            "panels" => {
                ids.extend(value.items().iter().map(|panel| panel.word("type")));
                collect(value, ids);
            }
            // A library panel that was exported with the dashboard.
            "model" => {
                ids.push(value.word("type"));
                collect(value, ids);
            }
            key if OPAQUE_KEYS.contains(&key) => {}
            _ => collect(value, ids),
        }
    }
}

/// The plugin of a panel or a query in the newer schema. Its first drafts had that as the `kind`.
fn kind_of(node: &Node) -> Option<&str> {
    node.get("spec")?;
    Some(match node.word("kind") {
        "VizConfig" | "DataQuery" => node.word("group"),
        kind => kind,
    })
}
