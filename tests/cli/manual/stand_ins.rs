//! Small stand-ins for the plugins and servers that the manual names, so that no example needs the network.

use plugset_testkit::{Authority, Files, Reply, sha256};
use serde_json::{Value, json};

use crate::world::{World, grafana_plugin, helm_plugin, krew_manifest, restish_script};

/// Each name, its description and its versions, oldest first.
const KREW_PLUGINS: [(&str, &str, &[&str]); 4] = [
    (
        "ctx",
        "Switch between contexts in your kubeconfig",
        &["v0.9.4", "v0.9.5"],
    ),
    ("ns", "Switch between Kubernetes namespaces", &["v0.9.5"]),
    (
        "tree",
        "Show a tree of object hierarchies",
        &["v0.4.3", "v0.6.0"],
    ),
    (
        "sniff",
        "Start a remote packet capture on pods",
        &["v1.6.2"],
    ),
];

const PLATFORMS: [&str; 4] = ["darwin-amd64", "darwin-arm64", "linux-amd64", "linux-arm64"];

/// The prefixes that are git repositories. Every other URL is a path on the stand-in server.
const GIT_PREFIXES: [&str; 2] = [
    "https://git.example.com/",
    "https://github.com/databus23/helm-diff",
];

const LONG_AGO: &str = "2026-01-01T00:00:00Z";

pub fn publish(world: &mut World) {
    redirect_every_address(world);
    publish_krew_index(world);
    publish_company_index(world);
    publish_kubectl_release(world);
    publish_helm_plugins(world);
    publish_restish_plugins(world);
    publish_grafana_plugins(world);
    write_loose_files(world);
    let books = json!([{"id": 1, "title": "Dune"}, {"id": 2, "title": "Emma"}]);
    let reply = Reply::ok(books.to_string()).header("content-type", "application/json");
    world.server.reply("/books", reply);
}

/// Mirrors keep the manual's URLs in each lock. What does not obey them meets a proxy that has nothing.
fn redirect_every_address(world: &mut World) {
    let (server, git) = (world.server.url("/"), world.base().join("git"));
    let mut mirrors = json!({"https://": server});
    for prefix in GIT_PREFIXES {
        mirrors[prefix] = prefix
            .replace("https://", &format!("file://{}/", git.display()))
            .into();
    }
    let downloads = "github.com/databus23/helm-diff/releases/";
    mirrors[format!("https://{downloads}")] = format!("{server}{downloads}").into();
    let config = world.write("config.yaml", json!({"mirrors": mirrors}).to_string());
    world
        .set("PLUGSET_CONFIG", config)
        .set("ALL_PROXY", server)
        .set("NO_PROXY", "127.0.0.1")
        .set("GIT_ALLOW_PROTOCOL", "file");
}

/// Files that a page says the reader has. Its unseen steps copy them from the directory `$FILES`.
fn write_loose_files(world: &mut World) {
    let dir = world.base().join("files");
    krew_plugin(world, "tool", "A tool of our own", "v1.0.0")
        .file("corp-ca.pem", Authority::generate().pem())
        .write_to(&dir);
    world.set("FILES", dir);
}

/// Serves `bytes` in place of an `https://` URL.
fn serve(world: &World, url: &str, bytes: &[u8]) {
    world
        .server
        .put(url.strip_prefix("https:/").unwrap(), bytes);
}

/// Serves a kubectl plugin, and gives the file that an index has for it.
fn krew_plugin(world: &World, name: &str, description: &str, version: &str) -> Files {
    let archive = Files::new()
        .script(name, &format!("echo {name} {version}"))
        .tar_gz();
    let url = format!("https://example.com/{name}-{version}.tar.gz");
    serve(world, &url, &archive);
    let manifest = krew_manifest(name, version, &url, &sha256(&archive))
        .replace(&format!("The {name} tool"), description);
    Files::new().file(&format!("plugins/{name}.yaml"), manifest)
}

fn publish_krew_index(world: &World) {
    for (name, description, versions) in KREW_PLUGINS {
        for version in versions {
            world
                .index
                .commit(&krew_plugin(world, name, description, version));
        }
    }
}

fn publish_company_index(world: &World) {
    let description = "Deploys a service the way that we do.";
    let files = krew_plugin(world, "deploy", description, "v1.0.0").file(
        "helm/deploy.yaml",
        format!("description: {description}\ngithub: acme/helm-deploy\n"),
    );
    world
        .repo("git.example.com/plugin-index.git")
        .commit(&files);
}

/// Publishes GitHub releases, newest first. Each has the file `STEM-OS-ARCH.tar.gz` for every platform.
fn publish_releases(world: &World, repository: &str, stem: &str, releases: &[(&str, Files)]) {
    let release = |(tag, files): &(&str, Files)| {
        let archive = files.tar_gz();
        let asset = |platform| {
            let name = format!("{stem}-{platform}.tar.gz");
            let url = format!("https://github.com/{repository}/releases/download/{tag}/{name}");
            serve(world, &url, &archive);
            json!({"name": name, "browser_download_url": url, "digest": format!("sha256:{}", sha256(&archive))})
        };
        let page = format!("https://github.com/{repository}/releases/tag/{tag}");
        json!({"tag_name": tag, "html_url": page, "published_at": LONG_AGO, "assets": PLATFORMS.map(asset)})
    };
    let all: Value = releases.iter().map(release).collect();
    let path = format!("/github/repos/{repository}/releases");
    world.server.reply(&path, Reply::json(&all));
}

fn publish_kubectl_release(world: &World) {
    let releases = [("v1.0.0", Files::new().script("kubectl-audit", "echo audit"))];
    publish_releases(world, "acme/kubectl-audit", "kubectl-audit", &releases);
}

fn publish_helm_plugins(world: &World) {
    let release = |name, tag: &'static str| (tag, helm_plugin(name, &tag[1..], ""));
    let diff = ["v3.10.0", "v3.9.14", "v3.9.0"].map(|tag| release("diff", tag));
    publish_releases(world, "databus23/helm-diff", "helm-diff", &diff);
    publish_releases(
        world,
        "acme/helm-audit",
        "helm-audit",
        &[release("audit", "v2.0.0")],
    );
    publish_releases(
        world,
        "acme/helm-deploy",
        "helm-deploy",
        &[release("deploy", "v1.0.0")],
    );
    let repository = world.repo("github.com/databus23/helm-diff");
    repository.release(diff[2].0, &diff[2].1);
    let hook = "hooks:\n  install: cp $HELM_PLUGIN_DIR/run.sh $HELM_PLUGIN_DIR/notes\n";
    let repository = world.repo("git.example.com/helm-notes");
    repository.release("v1.2.0", &helm_plugin("notes", "1.2.0", hook));
    let hello = helm_plugin("hello", "1.0.0", "").tar_gz();
    serve(world, "https://example.com/hello-1.0.0.tgz", &hello);
}

fn publish_restish_plugins(world: &World) {
    let script = |name| restish_script(name, "2.3.0");
    for (repository, name) in [("rest-sh/restish", "csv"), ("acme/tools", "audit")] {
        let stem = format!("restish-{name}");
        let files = Files::new().executable(&stem, script(name));
        publish_releases(world, repository, &stem, &[("v2.3.0", files)]);
    }
    serve(
        world,
        "https://example.com/restish-sign",
        script("sign").as_bytes(),
    );
}

fn publish_grafana_plugins(world: &World) {
    let publish = |id, version| {
        let packages = [("any", grafana_plugin(id, version, &[]))];
        world.publish_packages(id, version, &packages, &json!({"createdAt": LONG_AGO}));
    };
    publish("grafana-clock-panel", "2.1.5");
    publish("grafana-clock-panel", "2.1.8");
    for id in [
        "grafana-lokiexplore-app",
        "grafana-pyroscope-app",
        "grafana-exploretraces-app",
        "grafana-metricsdrilldown-app",
    ] {
        publish(id, "1.0.0");
    }
    let panel = grafana_plugin("acme-map-panel", "1.0.0", &[]).under("acme-map-panel");
    serve(
        world,
        "https://example.com/acme-map-panel-1.0.0.zip",
        &panel.zip(),
    );
}
