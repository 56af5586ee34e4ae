//! A backend's header, and its handshake.

use plugset_testkit::Files;
use plugset_testkit::headers::{elf, mach_o, pe};
use serde_json::json;

use super::plugin;
use crate::world::{World, platform};

const X86_64: u8 = 62;
const AARCH64: u8 = 183;

fn with_backend(suffix: &str, program: impl AsRef<[u8]>) -> Files {
    plugin(
        "a-datasource",
        json!({"backend": true, "executable": "gpx"}),
    )
    .executable(&format!("gpx_{suffix}"), program)
}

#[test]
fn a_backend_for_another_processor_is_refused_unless_the_system_emulates_it() {
    let (intel, apple) = (0x0100_0007, 0x0100_000c);
    for (suffix, program, built_for) in [
        ("linux_amd64", elf(X86_64, None), None),
        ("linux_amd64", elf(AARCH64, None), Some("arm64")),
        ("linux_arm64", elf(X86_64, None), Some("amd64")),
        ("darwin_arm64", mach_o(intel), None),
        ("darwin_amd64", mach_o(apple), Some("arm64")),
        ("windows_amd64.exe", pe(0x8664), None),
        ("windows_amd64.exe", pe(0xaa64), Some("arm64")),
    ] {
        let world = World::with_plugin("", &with_backend(suffix, program));
        let flag = format!(
            "--platform {}",
            suffix.trim_end_matches(".exe").replace('_', "/")
        );
        let lines = ["lint p".to_owned(), format!("sync --strict {flag}")];
        for outcome in lines.map(|line| world.run(&line)) {
            let outcome = outcome.exits(built_for.is_some().into());
            let cause = format!("is a program for {}", built_for.unwrap_or_default());
            let said = outcome.stdout + &outcome.stderr;
            assert_eq!(
                said.contains(&cause),
                built_for.is_some(),
                "{suffix}: {said}"
            );
        }
        world.run(&format!("sync {flag}")).ok();
        world
            .run(&format!("doctor {flag}"))
            .exits(built_for.is_some().into());
    }
}

#[test]
fn a_package_with_no_backend_for_the_platform_names_it() {
    let world = World::with_plugin("", &with_backend("linux_amd64", elf(X86_64, None)));
    world
        .run("sync --platform linux/s390x")
        .ok()
        .says("gpx_linux_s390x");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_interpreter_that_this_machine_lacks_is_named() {
    let own = if cfg!(target_arch = "aarch64") {
        AARCH64
    } else {
        X86_64
    };
    let mut programs = vec![b"#!/no/such/ld.so -e\n".to_vec()];
    programs.extend(cfg!(target_os = "linux").then(|| elf(own, Some("/no/such/ld.so"))));
    for program in programs {
        let world = World::with_plugin("", &with_backend(&platform("_"), program));
        world.run("lint p").ok();
        world.run("sync").ok().says("needs /no/such/ld.so");
        world
            .run("doctor")
            .exits(1)
            .prints("install what provides /no/such/ld.so");
    }
}

fn world_with_script(body: &str) -> World {
    let script = format!("#!/bin/sh\n{body}\n");
    let mut world = World::with_plugin("", &with_backend(&platform("_"), script));
    world.set("GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS", "a-datasource");
    world.run("sync").ok();
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn exec_waits_for_the_handshake_and_stops_the_backend() {
    let scratch = tempfile::tempdir().unwrap();
    let log = scratch.path().join("pid");
    let mut world = world_with_script(&format!(
        "echo $$ > {}; [ \"$grafana_plugin_type$SECRET\" = datasource ] || exit 1
        echo '1|2|unix|/tmp/plugin1|grpc|'; exec sleep 600",
        log.display()
    ));
    world.set("SECRET", "not for the plugin");
    world.run("doctor").ok();
    assert!(!log.exists());
    world.run("doctor --exec").ok().says("No problem found");
    let pid = std::fs::read_to_string(&log).unwrap();
    let mut probe = world.program("sh");
    assert!(
        !probe
            .args(["-c", &format!("kill -0 {pid}")])
            .output()
            .unwrap()
            .status
            .success()
    );

    std::fs::remove_file(&log).unwrap();
    std::fs::remove_dir_all(world.home(".local")).unwrap();
    world.run("doctor --exec").ok().prints("it was not started");
    assert!(!log.exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn exec_says_what_a_backend_did_in_place_of_its_handshake() {
    for (body, expected) in [
        (
            "echo one >&2; echo GLIBC_2.34 not found >&2; exit 3",
            "status 3 before its handshake\n  | one\n  | GLIBC_2.34 not found\n",
        ),
        (
            "echo hello; exec sleep 600",
            "printed `hello` in place of its handshake",
        ),
        (
            "echo '1|1|unix|/tmp/p|grpc'; exec sleep 600",
            "speaks protocol 1",
        ),
        (
            "echo waiting >&2; exec sleep 600",
            "no handshake in 2 seconds\n  | waiting\n",
        ),
    ] {
        let mut world = world_with_script(body);
        world.set("PLUGSET_BACKEND_TIMEOUT", "2");
        world.run("doctor --exec").exits(1).prints(expected);
    }
}
