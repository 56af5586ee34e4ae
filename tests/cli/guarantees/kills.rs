//! The process is stopped at each step of a switch, at random moments, and during a hook.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::process::ExitStatusExt;
use std::time::Instant;

use plugset_testkit::{Outcome, Reply, snapshot_dir};

use super::{finish, shell, start, wait_until};
use crate::world::{World, helm_plugin, krew_manifest};

const SIGINT: i32 = 2;
const SIGTERM: i32 = 15;
const CHANGE: &str = "upgrade --latest";

type Snapshot = BTreeMap<String, String>;

/// A change that upgrades a plugin of each host, adds one and removes one, and edits the lock and the set.
struct Scene {
    world: World,
    old: Snapshot,
    new: Snapshot,
}

/// All that a change touches, but for what is kept for `rollback`.
fn snapshot(world: &World) -> Snapshot {
    snapshot_dir(&world.path(""))
        .into_iter()
        .filter(|(path, _)| !path.starts_with("root/state/") || path == "root/state/state.json")
        .collect()
}

impl Scene {
    fn new() -> Self {
        let world = World::new();
        let mut entries = world.publish_all("1.0.0");
        entries[0] += "@1.0.0";
        ["gone", "new"]
            .iter()
            .for_each(|name| world.publish_krew(name, "v1.0.0"));
        world.write_set(&[&entries[..], &["kubectl:gone".to_owned()]].concat());
        world.run("sync").ok();
        world.publish_all("2.0.0");
        world.write_set(&[&entries[..], &["kubectl:new".to_owned()]].concat());
        shell(&world, "cp -pR . ../saved").ok();
        let old = snapshot(&world);
        world.run(CHANGE).ok().says("1 added, 4 changed, 1 removed");
        Self {
            new: snapshot(&world),
            old,
            world,
        }
    }

    fn reset(&self) {
        shell(&self.world, "rm -rf root plugins.*; cp -pR ../saved/. .").ok();
    }

    fn run_with(&self, line: &str, variables: &[(&str, &str)]) -> Outcome {
        Outcome::of(
            self.world
                .command(&line.split(' ').collect::<Vec<_>>())
                .envs(variables.iter().copied()),
        )
    }

    /// Before any recovery, each host finds each plugin once, and whole: old or new.
    #[track_caller]
    fn assert_whole(&self, may_be_absent: bool, at: &str) {
        let now = snapshot(&self.world);
        let part = |all: &Snapshot, path: &str| {
            all.iter()
                .filter(|(each, _)| each.starts_with(path))
                .map(|(a, b)| (a.clone(), b.clone()))
                .collect::<Snapshot>()
        };
        let whole = |path: &str| {
            [&self.old, &self.new]
                .iter()
                .any(|side| part(side, path) == part(&now, path))
                || (may_be_absent && part(&now, path).is_empty())
        };
        for path in [
            "root/helm/helm-diff",
            "root/grafana/acme-clock-panel",
            "root/restish/plugins/restish-csv",
            "plugins.lock",
            "plugins.yaml",
        ] {
            assert!(whole(path), "{path} {at}");
        }
        for name in ["ctx", "gone", "new"] {
            assert!(
                whole(&format!("root/krew/bin/kubectl-{name}"))
                    && whole(&format!("root/krew/receipts/{name}.yaml")),
                "{name} {at}"
            );
            if now.contains_key(&format!("root/krew/bin/kubectl-{name}")) {
                assert!(
                    self.world
                        .output_of(&format!("root/krew/bin/kubectl-{name}"))
                        .starts_with(name),
                    "{name} {at}"
                );
            }
        }
        let helm_sees = now
            .keys()
            .filter(|path| path.ends_with("/plugin.yaml") && path.split('/').count() == 4);
        let grafana_sees = now
            .keys()
            .filter(|path| path.ends_with("/plugin.json") && !path.contains("/node_modules/"));
        assert!(
            helm_sees.count() <= 1 && grafana_sees.count() <= 1,
            "a staged copy is visible {at}"
        );
    }

    /// After the next command, everything is old or everything is new. Says which.
    #[track_caller]
    fn assert_recovers(&self, next: &str, at: &str) -> bool {
        self.world.run(next).ok();
        let now = snapshot(&self.world);
        assert!(
            now == self.old || now == self.new,
            "{at}: {:?}",
            now.iter()
                .filter(|(path, what)| self.old.get(*path) != Some(what))
                .collect::<Vec<_>>()
        );
        assert!(!self.world.path("root/state/journal.json").exists(), "{at}");
        now == self.new
    }
}

fn stop_at_every_step(extra: &[(&str, &str)]) -> BTreeSet<String> {
    let scene = Scene::new();
    let (mut names, mut outcomes) = (BTreeSet::new(), Vec::new());
    for step in 1.. {
        scene.reset();
        let outcome = scene.run_with(
            CHANGE,
            &[extra, &[("PLUGSET_FAIL_AT", &step.to_string())]].concat(),
        );
        if outcome.code == 0 {
            break;
        }
        let name = outcome
            .exits(99)
            .stderr
            .rsplit("stopped at ")
            .next()
            .unwrap()
            .trim()
            .to_owned();
        let at = format!("at step {step}, {name}");
        scene.assert_whole(name == "moved-aside" && !extra.is_empty(), &at);
        outcomes.push(scene.assert_recovers(["list", "env"][step % 2], &at));
        if outcomes.last() == Some(&true) {
            scene.world.run("rollback").ok();
            assert_eq!(
                scene.world.output_of("root/krew/bin/kubectl-gone"),
                "gone v1.0.0",
                "{at}"
            );
        }
        names.insert(name);
    }
    assert!(
        outcomes.is_sorted() && outcomes.first() != outcomes.last(),
        "there is one commit point: {outcomes:?}"
    );
    names
}

#[test]
fn a_stop_at_any_step_leaves_each_plugin_whole_and_the_next_command_recovers() {
    let expected = [
        "clean-up",
        "commit",
        "exchanged",
        "finish-file",
        "finish-previous",
        "finish-previous-rename",
        "journal",
        "moved-aside",
        "pending-file",
        "remove-journal",
        "staged",
        "step",
        "switched",
    ];
    assert_eq!(stop_at_every_step(&[]), expected.map(str::to_owned).into());
}

#[test]
fn where_two_paths_cannot_be_swapped_a_plugin_is_whole_or_absent_until_recovery() {
    assert!(!stop_at_every_step(&[("PLUGSET_NO_EXCHANGE", "1")]).contains("exchanged"));
}

#[test]
fn recovery_can_itself_be_stopped_at_any_step_also_in_a_copy_of_the_root() {
    let scene = Scene::new();
    for step in 1.. {
        scene.reset();
        scene
            .run_with(CHANGE, &[("PLUGSET_FAIL_AT", "commit")])
            .exits(99);
        if step % 2 == 0 {
            shell(
                &scene.world,
                "cp -pR root copy && rm -rf root && mv copy root",
            )
            .ok();
        }
        let outcome = scene.run_with("list", &[("PLUGSET_FAIL_AT", &step.to_string())]);
        scene.assert_whole(false, &format!("at step {step}"));
        assert!(!scene.assert_recovers("list", &format!("at step {step}")));
        if outcome.code == 0 {
            assert!(step > 10);
            break;
        }
    }
}

#[test]
fn an_error_at_any_step_changes_nothing() {
    let scene = Scene::new();
    for step in 1.. {
        scene.reset();
        let outcome = scene.run_with(CHANGE, &[("PLUGSET_ERROR_AT", &step.to_string())]);
        if outcome.code == 0 {
            assert!(step > 20);
            break;
        }
        let outcome = outcome.exits(1).says("failed at");
        assert!(snapshot(&scene.world) == scene.old, "{}", outcome.stderr);
    }
}

#[test]
fn sigkill_at_random_moments_never_leaves_half_a_plugin() {
    let scene = Scene::new();
    scene.reset();
    let began = Instant::now();
    scene.world.run(CHANGE).ok();
    let (whole_run, mut random) = (began.elapsed(), 0x2545_f491_u32);
    for round in 0..24 {
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        scene.reset();
        if round % 4 == 0 {
            scene.world.delete_cache();
        }
        let mut child = start(&scene.world, CHANGE);
        if round % 2 == 0 {
            std::thread::sleep(whole_run * (random >> 24) / 256);
        } else {
            // The switch is a small part of a run, so half of the kills wait for it.
            while !scene.world.path("root/state/journal.json").exists()
                && child.try_wait().unwrap().is_none()
            {}
            std::thread::sleep(std::time::Duration::from_micros(u64::from(random >> 20)));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        scene.assert_whole(false, &format!("in round {round}"));
        scene.assert_recovers("list", &format!("in round {round}"));
        scene.world.run(CHANGE).ok();
        assert!(snapshot(&scene.world) == scene.new, "round {round}");
    }
}

/// Starts an upgrade whose hook writes half its result and then waits, with a child of its own.
fn during_a_hook(options: &str) -> (World, Snapshot, std::process::Child) {
    let world = World::new();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("../p"));
    world.write_set(&[format!("{{path: ../p{options}}}")]);
    world.run("sync").ok();
    let hook = "hooks:\n  install: touch $HELM_PLUGIN_DIR/half; sleep 300 & echo $! > ~/pid.new; mv ~/pid.new ~/pid; wait\n";
    helm_plugin("p", "2.0.0", hook).write_to(&world.path("../p"));
    let (before, child) = (snapshot(&world), start(&world, "sync"));
    wait_until(|| world.home("pid").exists());
    (world, before, child)
}

fn assert_the_hook_ends(world: &World) {
    wait_until(|| {
        shell(
            world,
            "kill -0 $(cat ~/pid) && ! grep -qs zombie /proc/$(cat ~/pid)/status",
        )
        .code
            != 0
    });
}

#[test]
fn sigkill_during_a_hook_leaves_the_old_plugin_and_no_process() {
    for options in ["", ", hooks: in-place"] {
        let (world, before, mut child) = during_a_hook(options);
        child.kill().unwrap();
        child.wait().unwrap();
        assert_the_hook_ends(&world);
        assert_eq!(snapshot(&world) == before, options.is_empty());
        world.run("verify").ok();
        assert_eq!(snapshot(&world), before);
    }
}

#[test]
fn ctrl_c_stops_hooks_and_cleans_up() {
    for (options, signal) in [("", SIGINT), (", hooks: in-place", SIGTERM)] {
        let (world, before, child) = during_a_hook(options);
        shell(&world, &format!("kill -{signal} {}", child.id())).ok();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(signal));
        Outcome::from(output).says("interrupted");
        assert_the_hook_ends(&world);
        assert_eq!(snapshot(&world), before);
        assert_eq!(
            shell(&world, "ls -A \"$(\"$0\" cache dir)/scratch-v1\"")
                .ok()
                .stdout,
            ""
        );
    }
}

#[test]
fn ctrl_c_ends_a_stalled_download() {
    let mut world = World::new();
    let url = world.server.reply(
        "/t",
        Reply {
            stall_after: Some(10),
            ..Reply::ok([0; 100])
        },
    );
    world.set("PLUGSET_HTTP_TIMEOUT", "3600").write(
        "t.yaml",
        krew_manifest("t", "v1.0.0", &url, &"0".repeat(64)),
    );
    world.write_set(&["kubectl:./t.yaml"]);
    let child = start(&world, "sync");
    wait_until(|| !world.server.take_requests().is_empty());
    shell(&world, &format!("kill -INT {}", child.id())).ok();
    finish(child).exits(130).says("interrupted");
    assert!(!world.path("root").exists());
}
