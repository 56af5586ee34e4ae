//! Helm plugins by name and from release files, the hooks that remain, and every Helm in use.

mod every_helm;
mod hooks;
mod import;
mod names;
mod releases;

use plugset_testkit::{Files, Repo};
use serde_json::json;

use crate::world::{World, platform};

/// The name and the bytes of each file of a release.
type Assets = Vec<(String, Vec<u8>)>;

/// A platform that no test runs on.
const OTHER: &str = "freebsd/arm64";

/// A hook that leaves a trace in HOME, and brings no program.
const HOOK: &str = "hooks: {install: touch ~/hook-ran}\n";

/// The manifest of a plugin whose command is `bin/NAME`.
fn manifest(name: &str, extra: &str) -> Files {
    let text =
        format!("name: {name}\nversion: 1.0.0\ncommand: $HELM_PLUGIN_DIR/bin/{name}\n{extra}");
    Files::new().file("plugin.yaml", text)
}

/// One file for this machine and one for [`OTHER`]. `{}` in `name` stands for the platform, which `content` is given.
fn builds(name: &str, content: impl Fn(&str) -> Vec<u8>) -> Assets {
    let platforms = [platform("_"), OTHER.replace('/', "_")];
    platforms
        .iter()
        .map(|each| (name.replace("{}", each), content(each)))
        .collect()
}

/// A script that prints `text`, as the bytes of a file.
fn says(text: &str) -> Vec<u8> {
    format!("#!/bin/sh\necho {text} \"$@\"\n").into_bytes()
}

/// Publishes releases, newest first, at the URLs that GitHub gives them.
fn publish(world: &World, repository: &str, releases: &[(&str, Assets)]) {
    let release = |(tag, assets): &(&str, Assets)| {
        let asset = |(name, bytes): &(String, Vec<u8>)| {
            let url = world.server.put(
                &format!("/{repository}/releases/download/{tag}/{name}"),
                bytes,
            );
            json!({"name": name, "browser_download_url": url})
        };
        json!({"tag_name": tag, "assets": assets.iter().map(asset).collect::<Vec<_>>()})
    };
    let all: Vec<_> = releases.iter().map(release).collect();
    world.server.put(
        &format!("/github/repos/{repository}/releases"),
        json!(all).to_string(),
    );
}

/// A repository that git reads in place of `OWNER/NAME` on the test's server and on github.com.
fn repository(world: &World, name: &str) -> Repo {
    let (repo, top) = (world.repo(name), world.base().join("git"));
    let config = format!(
        "[url \"file://{}/\"]\ninsteadOf = {}\ninsteadOf = https://github.com/\n",
        top.display(),
        world.server.url("/")
    );
    world.write("../home/.gitconfig", config);
    repo
}

/// Publishes the plugin that the built-in list calls `diff`, with its program in place.
fn publish_diff(world: &World, tags: &[&str]) {
    let build = |tag: &str| {
        builds("helm-diff-{}.tgz", |_| {
            manifest("diff", HOOK)
                .executable("bin/diff", says(tag))
                .under("diff")
                .tar_gz()
        })
    };
    publish(
        world,
        "databus23/helm-diff",
        &tags
            .iter()
            .map(|tag| (*tag, build(tag)))
            .collect::<Vec<_>>(),
    );
}

#[track_caller]
fn prints(world: &World, line: &str, expected: &str) {
    assert_eq!(world.run(line).ok().stdout.trim(), expected);
}

fn hook_ran(world: &World) -> bool {
    world.home("hook-ran").exists()
}
