//! `min-age`, with the date of the index's commit, the tag, the catalog and the release.

use plugset_testkit::{Files, Reply, Repo};
use serde_json::json;

use crate::world::{World, grafana_plugin, helm_plugin, platform, restish_script};

const OLD: &str = "2020-01-01T00:00:00Z";
/// No test run is a week past this.
const YOUNG: &str = "2090-01-01T00:00:00Z";

fn git_at(world: &World, repo: &Repo, date: &str, line: &str) {
    let git = format!("GIT_COMMITTER_DATE={date} git -c user.name=t -c user.email=t@example.com");
    world
        .bash(&format!(
            "cd {} && git add --all && {git} {line}",
            repo.dir.display()
        ))
        .ok();
}

/// A plugin of each host, at an old 1.0.0 and a young 1.1.0.
fn publish(world: &World) -> [String; 4] {
    let (repo, mut releases) = (world.repo("helm-diff"), Vec::new());
    for (version, date) in [("1.0.0", OLD), ("1.1.0", YOUNG)] {
        let manifest = world.krew_release("ctx", &format!("v{version}"));
        Files::new()
            .file("plugins/ctx.yaml", manifest)
            .write_to(&world.index.dir);
        git_at(world, &world.index, date, "commit -m ctx");
        helm_plugin("diff", version, "").write_to(&repo.dir);
        git_at(world, &repo, OLD, "commit -m diff");
        git_at(world, &repo, date, &format!("tag -a -m release v{version}"));
        let package = [("any", grafana_plugin("acme-clock-panel", version, &[]))];
        world.publish_packages(
            "acme-clock-panel",
            version,
            &package,
            &json!({"createdAt": date.replace('Z', ".000Z")}),
        );
        let name = format!("restish-csv-{}.tar.gz", platform("-"));
        let archive = Files::new()
            .executable("restish-csv", restish_script("csv", version))
            .tar_gz();
        let url = world.server.put(&format!("/{version}/{name}"), &archive);
        releases.insert(0, json!({"tag_name": format!("v{version}"), "published_at": date, "assets": [{"name": name, "browser_download_url": url}]}));
    }
    world.server.reply(
        "/github/repos/acme/csv/releases",
        Reply::json(&releases.into()),
    );
    [
        "kubectl:ctx",
        &format!("helm:{}", repo.url()),
        "grafana:acme-clock-panel",
        "restish:github:acme/csv",
    ]
    .map(str::to_owned)
}

fn count_at(world: &World, version: &str) -> usize {
    world
        .listed("")
        .iter()
        .filter(|each| each.ends_with(version))
        .count()
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_young_version_is_passed_over_at_every_source_and_an_exact_one_is_exempt() {
    let world = World::new();
    let entries = publish(&world);
    let with = |version: &str| {
        world.write_set_with("min-age: 7d\n", &entries.clone().map(|each| each + version))
    };
    with("");
    assert_eq!(
        world
            .run("sync")
            .ok()
            .stderr
            .matches("because `min-age` is 7d")
            .count(),
        4
    );
    world.run("upgrade").ok();
    assert_eq!(count_at(&world, "1.0.0"), 4);
    assert_eq!(
        world.run("outdated --format json").ok().json()["plugins"],
        json!([])
    );

    with("@^1.1");
    let refusal = world.refuses("sync").stderr;
    assert_eq!(
        refusal
            .matches("younger than the set's `min-age` of 7d")
            .count(),
        4,
        "{refusal}"
    );
    with("@1.1.0");
    world.run("sync").ok();
    // What is locked stays, however young it is.
    with("@^1");
    world.run("upgrade").ok();
    assert_eq!(count_at(&world, "1.1.0"), 4);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn new_words_in_a_manifest_do_not_make_it_young_and_a_missing_date_is_told() {
    let world = World::new();
    let manifest = world.krew_release("ctx", "v1.0.0");
    for (text, date) in [
        (manifest.clone(), OLD),
        (manifest.replace("The ctx", "A ctx"), YOUNG),
    ] {
        Files::new()
            .file("plugins/ctx.yaml", text)
            .write_to(&world.index.dir);
        git_at(&world, &world.index, date, "commit -m ctx");
    }
    world.publish_grafana("acme-clock-panel", "1.0.0", &[]);
    world.write_set_with(
        "min-age: 2 weeks\n",
        &["kubectl:ctx", "grafana:acme-clock-panel"],
    );
    world.run("sync").ok().says("gives no date for 1.0.0");
    assert_eq!(count_at(&world, "1.0.0"), 2);
}
