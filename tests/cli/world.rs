//! A sandbox with a Krew index, a Grafana catalog and a GitHub API to publish plugins to.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::path::Path;
use std::sync::{Arc, Mutex};

use plugset_testkit::{Files, Outcome, Reply, Repo, Sandbox, Server, sha256, snapshot_dir};
use serde_json::{Value, json};

/// Lists that the server reads at each request, newest first.
type Lists = Arc<Mutex<BTreeMap<String, Vec<Value>>>>;

pub struct World {
    sandbox: Sandbox,
    pub server: Server,
    pub index: Repo,
    catalog: Lists,
    releases: Lists,
}

impl Deref for World {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl DerefMut for World {
    fn deref_mut(&mut self) -> &mut Sandbox {
        &mut self.sandbox
    }
}

/// This machine as Go names it, such as `linux-amd64` with `-` for `separator`.
pub fn platform(separator: &str) -> String {
    plugset_manifest::Platform::current()
        .to_string()
        .replace('/', separator)
}

pub fn krew_manifest(name: &str, version: &str, url: &str, sha256: &str) -> String {
    let systems = if cfg!(windows) {
        "windows"
    } else {
        "linux, darwin"
    };
    format!(
        "apiVersion: krew.googlecontainertools.github.com/v1alpha2\nkind: Plugin\nmetadata:\n  name: {name}\nspec:\n  version: {version}\n  \
         shortDescription: The {name} tool\n  platforms:\n  - selector:\n      matchExpressions:\n      - {{key: os, operator: In, values: [{systems}]}}\n    \
         uri: {url}\n    sha256: {sha256}\n    bin: {name}\n"
    )
}

/// A Helm plugin that prints its name, version and arguments. `extra` is more of its manifest.
pub fn helm_plugin(name: &str, version: &str, extra: &str) -> Files {
    let manifest =
        format!("name: {name}\nversion: \"{version}\"\ncommand: $HELM_PLUGIN_DIR/run.sh\n{extra}");
    Files::new()
        .file("plugin.yaml", manifest)
        .script("run.sh", &format!("echo {name} {version} \"$@\""))
}

pub fn grafana_plugin(id: &str, version: &str, needs: &[&str]) -> Files {
    let plugins: Vec<_> = needs
        .iter()
        .map(|id| json!({"id": id, "version": "9.9.9"}))
        .collect();
    let manifest = json!({"id": id, "type": "panel", "info": {"version": version}, "dependencies": {"plugins": plugins}});
    Files::new()
        .file("plugin.json", manifest.to_string())
        .file("module.js", format!("// {id} {version}\n"))
}

/// A script that answers as a Restish plugin.
pub fn restish_script(name: &str, version: &str) -> String {
    let manifest =
        json!({"name": name, "version": version, "restish_api_version": 2, "hooks": ["auth"]});
    format!("#!/bin/sh\necho '{manifest}'\n")
}

impl World {
    pub fn new() -> Self {
        let (mut sandbox, server) = (crate::sandbox(), Server::start());
        let index = Repo::later(&sandbox.base().join("index"));
        if cfg!(unix) {
            index.commit(&Files::new().file("README", "An index"));
        }
        sandbox
            .set("KREW_DEFAULT_INDEX_URI", index.url())
            .set("GF_PLUGIN_REPO", server.url("/api/plugins"));
        sandbox
            .set("GITHUB_API_URL", server.url("/github"))
            .set("PLUGSET_HTTP_RETRIES", "1");
        let world = Self {
            sandbox,
            server,
            index,
            catalog: Lists::default(),
            releases: Lists::default(),
        };
        world.serve_catalog();
        world.serve_releases();
        world
    }

    fn serve_catalog(&self) {
        let catalog = self.catalog.clone();
        self.server.route("/api/plugins/*", move |request| {
            let catalog = catalog.lock().unwrap();
            match request.path().split('/').collect::<Vec<_>>()[3..] {
                ["repo"] => {
                    let plugins = catalog
                        .iter()
                        .map(|(id, versions)| json!({"id": id, "category": "panel", "versions": versions}));
                    Reply::json(&json!({"plugins": plugins.collect::<Vec<_>>()}))
                }
                [id, "versions"] => Reply::json(&json!({"items": catalog.get(id).cloned().unwrap_or_default()})),
                [id, "versions", version, "download"] => {
                    let key = request.header("grafana-os").zip(request.header("grafana-arch"));
                    Reply::redirect(&format!(
                        "/storage/{id}/{version}/{}",
                        key.map_or("any".to_owned(), |(os, arch)| format!("{os}-{arch}"))
                    ))
                }
                _ => Reply::status(404),
            }
        });
    }

    /// Two releases to a page.
    fn serve_releases(&self) {
        let releases = self.releases.clone();
        self.server.route("/github/repos/*", move |request| {
            let repository = request
                .path()
                .trim_start_matches("/github/repos/")
                .trim_end_matches("/releases");
            let Some(all) = releases.lock().unwrap().get(repository).cloned() else {
                return Reply::status(404);
            };
            let page: usize = request
                .target
                .split_once("&page=")
                .map_or(0, |(_, page)| page.parse().unwrap());
            let reply = Reply::json(&all.iter().skip(2 * page).take(2).cloned().collect());
            let next = format!(
                "<{}?per_page=2&page={}>; rel=\"next\"",
                request.path(),
                page + 1
            );
            if all.len() > 2 * page + 2 {
                reply.header("link", &next)
            } else {
                reply
            }
        });
    }

    /// Serves a kubectl plugin that prints its name, version and arguments, and gives its manifest.
    pub fn krew_release(&self, name: &str, version: &str) -> String {
        let archive = Files::new()
            .script(name, &format!("echo {name} {version} \"$@\""))
            .file("LICENSE", "terms")
            .tar_gz();
        krew_manifest(
            name,
            version,
            &self
                .server
                .put(&format!("/krew/{name}-{version}.tar.gz"), &archive),
            &sha256(&archive),
        )
    }

    pub fn publish_manifest(&self, name: &str, manifest: &str) {
        self.index
            .commit(&Files::new().file(&format!("plugins/{name}.yaml"), manifest));
    }

    pub fn publish_krew(&self, name: &str, version: &str) {
        self.publish_manifest(name, &self.krew_release(name, version));
    }

    pub fn repo(&self, name: &str) -> Repo {
        Repo::init(&self.base().join("git").join(name))
    }

    /// Tags a release in the repository `helm-NAME`, and gives its URL.
    pub fn publish_helm(&self, name: &str, version: &str, extra: &str) -> String {
        let repo = self.repo(&format!("helm-{name}"));
        repo.release(&format!("v{version}"), &helm_plugin(name, version, extra));
        repo.url()
    }

    /// Adds a version with these packages, by platform key. `more` is merged into its item.
    pub fn publish_packages(
        &self,
        id: &str,
        version: &str,
        packages: &[(&str, Files)],
        more: &Value,
    ) {
        let package = |(key, files): &(&str, Files)| {
            let zip = files.clone().under(id).zip();
            self.server
                .put(&format!("/storage/{id}/{version}/{key}"), &zip);
            ((*key).to_owned(), json!({"sha256": sha256(zip)}))
        };
        let mut item = json!({"version": version, "packages": packages.iter().map(package).collect::<serde_json::Map<_, _>>()});
        item.as_object_mut()
            .unwrap()
            .extend(more.as_object().cloned().unwrap_or_default());
        self.catalog
            .lock()
            .unwrap()
            .entry(id.to_owned())
            .or_default()
            .insert(0, item);
    }

    pub fn publish_grafana(&self, id: &str, version: &str, needs: &[&str]) {
        self.publish_packages(
            id,
            version,
            &[("any", grafana_plugin(id, version, needs))],
            &Value::Null,
        );
    }

    pub fn publish_release(&self, repository: &str, tag: &str, assets: &[(String, Vec<u8>)]) {
        let asset = |(name, bytes): &(String, Vec<u8>)| {
            let url = self
                .server
                .put(&format!("/download/{repository}/{tag}/{name}"), bytes);
            json!({"name": name, "browser_download_url": url, "url": self.server.url(&format!("/github/assets/{tag}/{name}"))})
        };
        let release = json!({"tag_name": tag, "prerelease": tag.contains("-rc"), "assets": assets.iter().map(asset).collect::<Vec<_>>()});
        self.releases
            .lock()
            .unwrap()
            .entry(repository.to_owned())
            .or_default()
            .insert(0, release);
    }

    /// Releases a Restish plugin in `acme/tools`, for this machine and one other, with checksums.
    pub fn publish_restish(&self, name: &str, tag: &str) {
        let version = tag.rsplit('/').next().unwrap().trim_start_matches('v');
        let archive = Files::new()
            .executable(&format!("restish-{name}"), restish_script(name, version))
            .file("README", "")
            .tar_gz();
        let mut assets = [platform("-"), "freebsd-arm64".to_owned()]
            .map(|each| {
                (
                    format!("restish-{name}-{version}-{each}.tar.gz"),
                    archive.clone(),
                )
            })
            .to_vec();
        let sums: String = assets
            .iter()
            .map(|(name, bytes)| format!("{}  {name}\n", sha256(bytes)))
            .collect();
        assets.push(("checksums.txt".to_owned(), sums.into()));
        self.publish_release("acme/tools", tag, &assets);
    }

    /// Publishes `version` of one plugin for each host, and gives the set's lines for them.
    pub fn publish_all(&self, version: &str) -> Vec<String> {
        self.publish_krew("ctx", &format!("v{version}"));
        let helm = self.publish_helm(
            "diff",
            version,
            "hooks:\n  install: cp $HELM_PLUGIN_DIR/run.sh $HELM_PLUGIN_DIR/built\n",
        );
        self.publish_grafana("acme-clock-panel", version, &[]);
        self.publish_restish("csv", &format!("v{version}"));
        [
            "kubectl:ctx",
            &format!("helm:{helm}"),
            "grafana:acme-clock-panel",
            "restish:github:acme/tools/csv",
        ]
        .map(str::to_owned)
        .to_vec()
    }

    /// A world whose set has a plugin for each host at 1.0.0, not installed yet.
    pub fn with_all_hosts() -> Self {
        let world = Self::new();
        world.write_set(&world.publish_all("1.0.0"));
        world
    }

    /// Writes a set whose root is `root`.
    pub fn write_set(&self, entries: &[impl AsRef<str>]) {
        self.write_set_with("", entries);
    }

    pub fn write_set_with(&self, settings: &str, entries: &[impl AsRef<str>]) {
        let items: String = entries
            .iter()
            .map(|entry| format!("  - {}\n", entry.as_ref()))
            .collect();
        self.write(
            "plugins.yaml",
            format!("root: root\n{settings}plugins:\n{items}"),
        );
    }

    /// `HOST:NAME VERSION` for each plugin that `list` shows. `flags` go after it.
    pub fn listed(&self, flags: &str) -> Vec<String> {
        let plugins = self.run(&format!("list --format json {flags}")).ok().json()["plugins"]
            .as_array()
            .unwrap()
            .clone();
        let text = |plugin: &Value, key: &str| plugin[key].as_str().unwrap().to_owned();
        plugins
            .iter()
            .map(|each| {
                format!(
                    "{}:{} {}",
                    text(each, "host"),
                    text(each, "name"),
                    text(each, "version")
                )
                .trim_end()
                .to_owned()
            })
            .collect()
    }

    /// What a program below `cwd` prints.
    pub fn output_of(&self, relative: &str) -> String {
        Outcome::of(&mut self.program(self.path(relative)))
            .ok()
            .stdout
            .trim_end()
            .to_owned()
    }

    /// Every path in the hosts' directories below a root.
    pub fn hosts(&self, root: &str) -> BTreeMap<String, String> {
        snapshot_dir(&self.path(root))
            .into_iter()
            .filter(|(path, _)| !Path::new(path).starts_with("state"))
            .collect()
    }

    /// Runs a command that must fail, and must leave everything in `cwd` as it was.
    #[track_caller]
    pub fn refuses(&self, line: &str) -> Outcome {
        let before = snapshot_dir(&self.path(""));
        let outcome = self.run(line).exits(1);
        assert_eq!(
            snapshot_dir(&self.path("")),
            before,
            "`{line}` changed something\n{}",
            outcome.stderr
        );
        outcome
    }

    pub fn delete_cache(&self) {
        std::fs::remove_dir_all(self.run("cache dir").ok().stdout.trim()).unwrap();
    }

    /// Stops the server, and deletes the index, every repository and the cache.
    pub fn cut_off(&self) {
        self.server.stop();
        self.delete_cache();
        for dir in ["index", "git"]
            .map(|name| self.base().join(name))
            .iter()
            .filter(|dir| dir.exists())
        {
            std::fs::remove_dir_all(dir).unwrap();
        }
    }

    /// A command and what it printed, with what differs between runs and machines hidden.
    pub fn show(&self, line: &str) -> String {
        let text = self
            .transcript(&self.run(line))
            .replace(&self.server.address(), "[SERVER]")
            .replace(&format!("on {}", platform("/")), "on [PLATFORM]");
        // Downloads finish in any order, and their sizes vary with the port in them.
        let is_progress = |line: &&str| {
            [
                "Downloaded ",
                "Fetching ",
                "Updating the index ",
                "Running the ",
            ]
            .iter()
            .any(|start| line.starts_with(start))
        };
        let hide_digest = |word: &str| {
            if word.len() >= 40 && word.bytes().all(|b| b.is_ascii_hexdigit()) {
                "[DIGEST]".to_owned()
            } else {
                word.to_owned()
            }
        };
        let lines = text.lines().filter(|line| !is_progress(line)).map(|line| {
            line.split(' ')
                .map(hide_digest)
                .collect::<Vec<_>>()
                .join(" ")
                + "\n"
        });
        format!("$ plugset {line}\n{}", lines.collect::<String>())
    }

    /// Several commands as [`Self::show`] gives them.
    pub fn session(&self, lines: &[&str]) -> String {
        lines
            .iter()
            .map(|line| self.show(line))
            .collect::<Vec<_>>()
            .join("\n")
    }
}
