//! Grafana as an operator meets it: the verdict, the server's settings, `import`, and the stock command line.

mod backends;
mod catalog;
mod import;
mod lint;
mod preinstall;
mod settings;
mod signatures;
mod stock;
mod verdict;

use plugset_testkit::Files;
use serde_json::{Value, json};

use crate::world::World;

/// A plugin whose type is the end of its id. `more` is merged into its manifest.
fn plugin(id: &str, more: Value) -> Files {
    let kind = id.rsplit_once('-').map_or("datasource", |(_, kind)| kind);
    let mut manifest = json!({"id": id, "type": kind, "info": {"version": "1.0.0"}});
    let keys = manifest.as_object_mut().unwrap();
    keys.extend(more.as_object().cloned().unwrap_or_default());
    Files::new()
        .file("plugin.json", manifest.to_string())
        .file("module.js", "")
}

/// The app `acme-shop-app`, with the data source `acme-shop-datasource` inside it.
fn app_with_child() -> Files {
    let child = json!({"id": "acme-shop-datasource", "type": "datasource"});
    plugin("acme-shop-app", json!({}))
        .file("inner/plugin.json", child.to_string())
        .file("inner/module.js", "")
}

impl World {
    /// Puts `files` in `p`, and writes a set that has only them.
    fn with_plugin(settings: &str, files: &Files) -> Self {
        let world = Self::new();
        files.write_to(&world.path("p"));
        world.write_set_with(settings, &["grafana:./p"]);
        world
    }

    fn publish(&self, id: &str, files: Files) {
        self.publish_packages(id, "1.0.0", &[("any", files)], &Value::Null);
    }

    fn configure(&mut self, ini: &str) {
        let path = self.write("etc/grafana.ini", ini);
        self.set("GF_PATHS_CONFIG", path);
    }

    /// Puts a `grafana` on `PATH` that says it is of this version.
    fn install_grafana(&mut self, version: &str) {
        let script = format!("echo grafana version {version}");
        Files::new()
            .script("bin/grafana", &script)
            .write_to(self.base());
        let path = format!("{}/bin:/usr/bin:/bin", self.base().display());
        self.set("PATH", path);
    }

    /// What `doctor FLAGS` has to say of Grafana, each as `severity: problem`.
    fn findings(&self, flags: &str) -> Vec<String> {
        let report = self.run(&format!("doctor --format json {flags}")).json();
        let all = report["findings"].as_array().unwrap().iter();
        let word = |finding: &Value, key: &str| finding[key].as_str().unwrap().to_owned();
        all.filter(|each| each["host"] == "grafana")
            .map(|each| format!("{}: {}", word(each, "severity"), word(each, "problem")))
            .collect()
    }
}
