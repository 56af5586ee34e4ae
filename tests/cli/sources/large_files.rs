//! Repositories that keep files in Git LFS, with the real `git lfs`.

use std::path::PathBuf;

use plugset_testkit::{Files, Outcome, Reply, Repo, Request};
use serde_json::{Value, json};

use super::sync_anew;
use crate::world::{World, helm_plugin};

const ANN: &str = "Basic YW5uOnNlY3JldA==";

/// A repository whose program `git lfs` has put in its store.
fn publish(world: &World, name: &str, more: Files) -> Repo {
    let repo = world.repo(name);
    let lfs = |args: &[&str]| {
        Outcome::of(
            world
                .program("git")
                .arg("lfs")
                .args(args)
                .current_dir(&repo.dir),
        )
        .ok()
    };
    lfs(&["install", "--local"]);
    lfs(&["track", "run.sh", "*.bin"]);
    more.write_to(&repo.dir);
    repo.release("v1.0.0", &helm_plugin(name, "1.0.0", ""));
    assert!(repo.git(&["show", "HEAD:run.sh"]).contains("oid sha256:"));
    repo
}

/// Serves a repository and its objects to `ann`, as the specification of the batch API says. Gives its URL.
fn serve(world: &World, name: &str, repo: &Repo) -> String {
    repo.git(&["update-server-info"]);
    let (dir, prefix) = (repo.dir.join(".git"), format!("/{name}.git/"));
    let base = world.server.url(&prefix);
    let url = base.trim_end_matches('/').replace("://", "://ann:secret@");
    world
        .server
        .route(&format!("{prefix}*"), move |request: &Request| {
            if request.header("authorization") != Some(ANN) {
                return Reply::status(401).header("www-authenticate", "Basic realm=\"git\"");
            }
            match request.path().trim_start_matches(&prefix) {
                "info/lfs/objects/batch" => batch(&base, request),
                path => std::fs::read(dir.join(path)).map_or(Reply::status(404), Reply::ok),
            }
        });
    url
}

fn batch(base: &str, request: &Request) -> Reply {
    let asked: Value = serde_json::from_slice(&request.body).unwrap();
    let offer = |object: &Value| {
        let id = object["oid"].as_str().unwrap();
        let href = format!("{base}lfs/objects/{}/{}/{id}", &id[..2], &id[2..4]);
        json!({"oid": id, "size": object["size"], "actions": {"download": {"href": href}}})
    };
    let objects: Value = asked["objects"]
        .as_array()
        .unwrap()
        .iter()
        .map(offer)
        .collect();
    Reply::ok(json!({"objects": objects}).to_string())
        .header("content-type", "application/vnd.git-lfs+json")
}

/// A `PATH` on which `git lfs` fails, as it does where it is not installed.
fn path_without_lfs(world: &World) -> std::ffi::OsString {
    Files::new()
        .script("no-lfs/git-lfs", "exit 1")
        .write_to(&world.path(""));
    let usual = std::env::var_os("PATH").unwrap();
    let dirs: Vec<PathBuf> = std::iter::once(world.path("no-lfs"))
        .chain(std::env::split_paths(&usual))
        .collect();
    std::env::join_paths(dirs).unwrap()
}

#[test]
#[ignore = "needs git-lfs"]
fn twenty_private_repositories_install_with_their_large_files() {
    let mut world = World::new();
    world.unset("PLUGSET_HTTP_RETRIES");
    let entry = |at| {
        let name = format!("p{at}");
        format!(
            "url: {}",
            serve(&world, &name, &publish(&world, &name, Files::new()))
        )
    };
    sync_anew(&world, &(0..20).map(entry).collect::<Vec<_>>()).ok();
    world.delete_cache();
    world.run("bundle --locked -o all.bundle").ok();
    world.cut_off();
    world.run("sync --bundle all.bundle --root second").ok();
    for (root, at) in ["root", "second"]
        .into_iter()
        .flat_map(|root| (0..20).map(move |at| (root, at)))
    {
        assert_eq!(
            world.output_of(&format!("{root}/helm/p{at}.git/run.sh")),
            format!("p{at} 1.0.0")
        );
    }
}

#[test]
#[ignore = "needs git-lfs"]
fn only_the_repository_decides_which_files_are_fetched() {
    let world = World::new();
    let example = format!(
        "version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 5\n",
        "a".repeat(64)
    );
    let more = Files::new()
        .file("docs/example.txt", &example)
        .file("docs/film.bin", "film")
        .file("data.bin", "data")
        .file(".lfsconfig", "[lfs]\nfetchexclude = docs/film.bin\n");
    let repo = publish(&world, "p", more);
    world.write(
        "../home/.gitconfig",
        "[lfs]\nfetchexclude = data.bin\nstorage = elsewhere\n",
    );
    let url = serve(&world, "p", &repo);
    sync_anew(&world, &[format!("url: {url}")])
        .ok()
        .says("docs/film.bin");
    assert_eq!(world.read("root/helm/p.git/data.bin"), "data");
    assert_eq!(world.read("root/helm/p.git/docs/example.txt"), example);
}

#[test]
#[ignore = "needs git-lfs"]
fn a_lock_keeps_its_meaning_whether_or_not_a_machine_has_git_lfs() {
    let mut world = World::new();
    let repo = publish(&world, "p", Files::new());
    let entry = [format!("url: {}", repo.url())];
    sync_anew(&world, &entry).ok();
    assert_eq!(world.output_of("root/helm/p/run.sh"), "p 1.0.0");

    let without = path_without_lfs(&world);
    world.set("PATH", &without);
    world.delete_cache();
    world
        .run("sync --locked --root second")
        .exits(1)
        .says("install git-lfs");
    sync_anew(&world, &entry)
        .exits(1)
        .says("`git lfs` is not installed");

    repo.git(&["lfs", "untrack", "run.sh"]);
    repo.release(
        "v1.1.0",
        &helm_plugin("p", "1.1.0", "").file("docs/film.bin", "film"),
    );
    sync_anew(&world, &entry).ok().says("pointers are locked");
    world.set("PATH", std::env::var_os("PATH").unwrap());
    world.delete_cache();
    world.run("sync --locked --root second").ok();
    assert_eq!(world.hosts("second/helm"), world.hosts("root/helm"));
    world.run("upgrade").ok();
    assert_eq!(world.read("root/helm/p/docs/film.bin"), "film");
}
