//! Unusual machines, users and neighbours.

use std::os::unix::process::CommandExt;

use plugset_testkit::{Files, Outcome, Reply, sha256, snapshot_dir};

use super::{finish, shell, start, wait_until};
use crate::world::{World, grafana_plugin, helm_plugin, krew_manifest};

/// Runs plugset as a user whom permissions bind: the present one, or `nobody` in place of root.
fn as_plain_user(world: &World, line: &str) -> Outcome {
    let copy = world.base().join("plugset");
    if !copy.exists() {
        std::fs::hard_link(world.binary(), &copy)
            .or_else(|_| std::fs::copy(world.binary(), &copy).map(drop))
            .unwrap();
    }
    let mut command = world.program(copy);
    if plugset_testkit::os::is_root(world.base()) {
        shell(
            world,
            "chmod 755 ..; chown -Rh 65534:65534 . ../home ../tmp ../index ../git",
        )
        .ok();
        command.uid(65534).gid(65534);
    }
    Outcome::of(command.args(line.split(' ')))
}

#[test]
fn a_read_only_directory_stops_the_whole_change() {
    let world = World::with_all_hosts();
    world.publish_all("2.0.0");
    let pinned = world
        .read("plugins.yaml")
        .lines()
        .map(|line| {
            if line.starts_with(' ') {
                format!("{line}@1.0.0\n")
            } else {
                format!("{line}\n")
            }
        })
        .collect::<String>();
    world.write("plugins.yaml", pinned);
    as_plain_user(&world, "sync").ok();
    for dir in ["root/restish/plugins", "root/krew/bin", "root/state", "."] {
        let before = snapshot_dir(&world.path(""));
        shell(&world, &format!("chmod 555 {dir}")).ok();
        let outcome = as_plain_user(&world, "upgrade --latest");
        shell(&world, &format!("chmod 755 {dir}")).ok();
        outcome.exits(1).says("ermission denied").says("hint:");
        assert_eq!(snapshot_dir(&world.path("")), before, "{dir}");
    }
    shell(&world, "chmod -R a-w root").ok();
    let outcomes = ["list", "verify", "sync --locked"].map(|line| as_plain_user(&world, line));
    shell(&world, "chmod -R u+w root").ok();
    outcomes.into_iter().for_each(|outcome| drop(outcome.ok()));
}

#[test]
fn a_root_needs_no_home_and_anything_else_says_that_it_does() {
    let mut world = World::with_all_hosts();
    world.unset("HOME");
    world.run("sync").ok().says("4 added");
    world.run("verify").ok();
    assert_eq!(
        snapshot_dir(&world.base().join("tmp")).len(),
        0,
        "the temporary cache was left behind"
    );
    world.write("plugins.yaml", "plugins: [kubectl:ctx]");
    world
        .run("sync")
        .exits(1)
        .says("HOME is not set")
        .says("--root");
}

#[test]
fn spaces_accents_and_umask_077_change_nothing() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    shell(&world, "umask 077; mkdir 'mes répertoires'; cp plugins.* 'mes répertoires'; \"$0\" sync --locked -f 'mes répertoires/plugins.yaml' --cache-dir 'le caché'").ok();
    assert_eq!(world.hosts("mes répertoires/root"), world.hosts("root"));
}

#[test]
fn eight_processes_share_one_cache_and_download_each_file_once() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.delete_cache();
    world.server.take_requests();
    let children: Vec<_> = (0..8)
        .map(|number| start(&world, &format!("sync --locked --root r{number}")))
        .collect();
    children
        .into_iter()
        .for_each(|child| drop(finish(child).ok()));
    (0..8).for_each(|number| assert_eq!(world.hosts(&format!("r{number}")), world.hosts("root")));
    assert_eq!(
        world
            .server
            .take_requests()
            .iter()
            .filter(|request| request.path().starts_with("/krew/"))
            .count(),
        1
    );
}

#[test]
fn eight_processes_share_one_root_and_one_set_and_no_edit_is_lost() {
    let world = World::with_all_hosts();
    (0..8).for_each(|number| world.publish_krew(&format!("p{number}"), "v1.0.0"));
    let children: Vec<_> = (0..8)
        .map(|number| start(&world, &format!("add kubectl:p{number}")))
        .collect();
    children
        .into_iter()
        .for_each(|child| drop(finish(child).ok()));
    assert_eq!(world.listed("").len(), 12);
    world.run("verify").ok();
    world
        .run("sync --locked")
        .ok()
        .says("12 plugins up to date");
}

#[test]
fn cache_clean_waits_for_a_sync_and_a_busy_root_times_out_clearly() {
    let mut world = World::new();
    let archive = Files::new().script("t", "echo t").tar_gz();
    let (release, held) = std::sync::mpsc::channel::<()>();
    let (held, reply) = (std::sync::Mutex::new(held), Reply::ok(&archive));
    let url = world.server.route("/t", move |_| {
        (held.lock().unwrap().recv(), reply.clone()).1
    });
    world.write(
        "t.yaml",
        krew_manifest("t", "v1.0.0", &url, &sha256(&archive)),
    );
    world.write_set(&["kubectl:./t.yaml"]);
    let sync = start(&world, "sync");
    wait_until(|| !world.server.take_requests().is_empty());
    let clean = start(&world, "cache clean");
    world.set("PLUGSET_LOCK_TIMEOUT", "1");
    world
        .run("cache clean")
        .exits(1)
        .says("waiting for another plugset process")
        .says("still holds the lock");
    world.run("sync").exits(1).says("still holds the lock");
    drop(release);
    finish(sync).ok();
    finish(clean).ok().says("Removed 2 items");
    assert_eq!(world.output_of("root/krew/bin/kubectl-t"), "t");
}

/// Runs a script in a mount namespace of its own, so that its mounts end with it.
fn with_mounts(world: &World, script: &str) -> Outcome {
    Outcome::of(
        world
            .program("unshare")
            .args(["--map-root-user", "--mount", "sh", "-ec", script])
            .arg(world.binary()),
    )
}

#[test]
#[ignore = "needs Linux mount namespaces"]
fn a_full_disk_under_the_root_or_the_cache_changes_nothing() {
    let world = World::with_all_hosts();
    world.publish_packages(
        "big-panel",
        "1.0.0",
        &[(
            "any",
            grafana_plugin("big-panel", "1.0.0", &[]).file("big", vec![7; 3 << 20]),
        )],
        &serde_json::Value::Null,
    );
    for full in ["root", "../home/.cache"] {
        let script = format!(
            "rm -rf root ../home/.cache; mkdir -p {full}; mount -t tmpfs -o size=2m none {full}; \"$0\" sync -q
            listing() {{ find . -type f -exec sha256sum {{}} + -o -print | sort; }}; before=$(listing)
            if \"$0\" add grafana:big-panel; then exit 9; fi
            test \"$(listing)\" = \"$before\"; \"$0\" verify"
        );
        with_mounts(&world, &script)
            .ok()
            .says("No space left on device")
            .says("free some space");
    }
}

#[test]
#[ignore = "needs Linux mount namespaces"]
fn the_root_each_host_directory_and_the_lock_can_be_mount_points() {
    let world = World::new();
    world.publish_all("1.0.0");
    world.write_set(
        &world
            .publish_all("2.0.0")
            .iter()
            .map(|entry| format!("{entry}@1.0.0"))
            .collect::<Vec<_>>(),
    );
    let script = "for dir in root root/grafana root/helm root/krew root/restish/plugins; do mkdir -p $dir; mount -t tmpfs none $dir; done
        \"$0\" sync; cp plugins.lock ../mounted; mount --bind ../mounted plugins.lock
        \"$0\" upgrade --latest; \"$0\" verify; root/krew/bin/kubectl-ctx; grep -q 2.0.0 ../mounted
        \"$0\" rollback; \"$0\" verify; root/krew/bin/kubectl-ctx";
    assert_eq!(
        with_mounts(&world, script).ok().stdout,
        "ctx v2.0.0\nctx v1.0.0\n"
    );
}

#[test]
#[ignore = "needs Linux mount namespaces"]
fn a_plugin_in_a_lower_layer_of_an_image_can_be_upgraded() {
    let world = World::new();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("../p"));
    world.write_set(&["helm:../p"]);
    world.run("sync --root lower").ok();
    helm_plugin("p", "2.0.0", "").write_to(&world.path("../p"));
    let script = "mkdir root top; mount -t tmpfs none top; mkdir top/upper top/work
        mount -t overlay -o lowerdir=lower,upperdir=top/upper,workdir=top/work,userxattr overlay root
        \"$0\" sync; root/helm/p/run.sh; \"$0\" rollback; root/helm/p/run.sh; ls -A root/helm";
    assert_eq!(
        with_mounts(&world, script).ok().stdout,
        "p 2.0.0\np 1.0.0\np\n"
    );
}
