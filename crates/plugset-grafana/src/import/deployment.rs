//! YAML and JSON that describe a Grafana: a chart's values, a compose file, Kubernetes objects, provisioning files.
//!
//! These nest in one another freely, so each part is known by its own keys, wherever it stands.

use std::path::Path;

use plugset_lint::check::Lookup;
use plugset_lint::input::is_yaml_name;
use plugset_manifest::doc::{Document, Entry, Node, Source};
use plugset_manifest::relpath;
use plugset_manifest::set::hide_logins;

use super::mentions::LIST_KEYS;
use super::shell::{self, Variables};
use super::{Mentions, dashboard, files};
use crate::server::preinstall::{self, Item};

/// How many times a document may be a text inside another.
const MOST_EMBEDDED: usize = 2;
const ID_ENDINGS: [&str; 4] = ["-panel", "-datasource", "-app", "-renderer"];

pub(super) struct Deployment<'a> {
    dir: &'a Path,
    /// Those of the `.env` beside the file, which Compose fills in.
    variables: Variables,
    mentions: &'a mut Mentions,
    embedded: usize,
}

fn is_named_for_grafana(key: &str) -> bool {
    key.to_lowercase().contains("grafana")
}

/// Whether a mapping describes a data source, and not merely has a `type`.
fn is_data_source(node: &Node) -> bool {
    node.has_any(&["type"]) && node.has_any(&["access", "uid", "jsonData", "isDefault", "editable"])
}

impl<'a> Deployment<'a> {
    pub(super) fn new(file: &'a Path, mentions: &'a mut Mentions) -> Self {
        let dir = file.parent().unwrap_or(file);
        let dotenv = files::text_of(&dir.join(".env"));
        Self {
            dir,
            variables: dotenv
                .map(|source| shell::env_file(&source.text))
                .unwrap_or_default(),
            mentions,
            embedded: 0,
        }
    }

    pub(super) fn read(&mut self, root: &Node) {
        self.visit("", root);
    }

    /// `key` is the one that `node`, or the list that has it, stands under.
    fn visit(&mut self, key: &str, node: &Node) {
        if let Some(text) = node.as_text() {
            return self.text(key, text);
        }
        if dashboard::is_dashboard(node) {
            let name = format!("the dashboard `{}`", node.word("title"));
            return self.mentions.add_user(name, dashboard::plugin_ids(node));
        }
        let is_off = node.field("enabled").and_then(Node::as_bool) == Some(false);
        if is_off && is_named_for_grafana(key) {
            return;
        }
        node.items().iter().for_each(|item| self.visit(key, item));
        self.variable(node.word("name"), node.word("value"));
        self.chart(key, node);
        self.provisioned(node);
        if node.has_any(&["gnetId"]) {
            let number = node.word("gnetId");
            let reason = format!(
                "the dashboard {number} of grafana.com is not in it, so its plugins are not known"
            );
            self.mentions.unread.push(reason);
        }
        for Entry { key, value, .. } in node.entries() {
            match key.as_str() {
                "env_file" => self.env_files(value),
                "command" | "entrypoint" | "args" if !value.items().is_empty() => {
                    let words = value.items().iter().filter_map(Node::as_text);
                    let words: Vec<String> = words.map(str::to_owned).collect();
                    shell::read_words(&words, self.mentions);
                }
                _ => {}
            }
            self.visit(key, value);
        }
    }

    fn text(&mut self, key: &str, text: &str) {
        self.variable(key, text);
        if let Some((name, value)) = shell::assignment(text) {
            self.variable(name, value);
        }
        let is_dashboard =
            text.trim_start().starts_with('{') && (key == "json" || key.ends_with(".json"));
        if key == "image" {
            self.mentions
                .add_image(&shell::substitute(text, &self.variables));
        } else if key == "grafana.ini" {
            self.mentions.add_ini(text);
        } else if is_dashboard || is_yaml_name(key) {
            self.embedded_document(key, text, is_dashboard);
        } else if text.contains("plugins install") {
            shell::read_script(&shell::substitute(text, &self.variables), self.mentions);
        }
    }

    fn variable(&mut self, name: &str, value: &str) {
        if preinstall::items_of(name, "").is_some() {
            let value = shell::substitute(shell::unquoted(value), &self.variables);
            self.mentions.add_variable(name, &value);
        }
    }

    fn embedded_document(&mut self, key: &str, text: &str, is_json: bool) {
        if self.embedded == MOST_EMBEDDED {
            return;
        }
        let source = Source::unnamed(text.to_owned());
        let parsed = if is_json {
            Document::from_json(source)
        } else {
            Document::from_yaml(source)
        };
        match parsed {
            Ok(document) => {
                self.embedded += 1;
                self.read(&document.root);
                self.embedded -= 1;
            }
            Err(error) if is_json || text.contains("datasources:") => {
                let reason = format!("the text under `{key}` cannot be read: {}", error.message);
                self.mentions.unread.push(reason);
            }
            Err(_) => {}
        }
    }

    fn env_files(&mut self, listed: &Node) {
        let items = std::iter::once(listed).chain(listed.items());
        let paths =
            items.filter_map(|item| item.as_text().or_else(|| item.field("path")?.as_text()));
        for path in paths.map(|path| self.dir.join(path)) {
            match files::text_of(&path) {
                Ok(source) => {
                    for (name, value) in shell::env_file(&source.text) {
                        self.variable(&name, &value);
                    }
                }
                Err(error) => self.mentions.unread.push(error.to_string()),
            }
        }
    }

    /// The values of Grafana's chart, which a larger chart has under a key of any name.
    fn chart(&mut self, key: &str, values: &Node) {
        let items = values.get("plugins").map(plugin_items).unwrap_or_default();
        let has_id = |item: &Item| {
            relpath::is_safe_name(&item.id)
                && ID_ENDINGS.iter().any(|ending| item.id.ends_with(ending))
        };
        let ini = values.get("grafana.ini");
        if !(is_named_for_grafana(key) || ini.is_some() || items.iter().any(has_id)) {
            return;
        }
        self.mentions.is_for_grafana |= ini.is_some();
        self.mentions.asked.extend(items);
        self.mentions.add_tag(values.field("image").word("tag"));
        for (key, variable) in LIST_KEYS {
            self.variable(variable, ini.field("plugins").word(key));
        }
    }

    /// Data sources and apps, as a provisioning file, a chart or an operator's resource lists them.
    fn provisioned(&mut self, holder: &Node) {
        let is_provisioning_file = holder.word("apiVersion") == "1";
        let listed = holder.list("datasources").iter();
        let data_sources = listed
            .filter(|each| is_provisioning_file || is_data_source(each))
            .chain(holder.list("additionalDataSources"))
            .chain(holder.get("datasource").filter(|each| is_data_source(each)));
        let apps = holder
            .list("apps")
            .iter()
            .filter(|each| is_provisioning_file && !each.is_set("disabled"));
        let all = data_sources
            .map(|each| ("data source", each))
            .chain(apps.map(|each| ("app", each)));
        for (what, node) in all {
            let id = node.word("type");
            let name = node.text("name").map_or(id, |(_, name)| name);
            self.mentions.add_user(format!("the {what} `{name}`"), [id]);
        }
    }
}

/// The value of `plugins`: a list of texts, one text with commas, or an operator's list of names and versions.
fn plugin_items(listed: &Node) -> Vec<Item> {
    let mut items = Vec::new();
    for node in std::iter::once(listed).chain(listed.items()) {
        if let Some((_, name)) = node.text("name") {
            items.push(Item::new(name, node.word("version"), ""));
        }
        let text = hide_logins(node.as_text().unwrap_or_default());
        let parts = text.split(',').filter(|part| !part.trim().is_empty());
        items.extend(parts.map(Item::parse));
    }
    items
}
