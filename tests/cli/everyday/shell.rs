//! Help, manual pages, completions, colour and pipes.

use std::process::Stdio;

use plugset_testkit::Outcome;

use crate::sandbox;
use crate::world::World;

#[test]
fn every_command_has_help_with_examples_and_a_manual_page() {
    let sandbox = sandbox();
    let help = sandbox.run("--help").ok().stdout;
    insta::assert_snapshot!(help);
    sandbox.run("man pages").ok();
    let commands = help
        .split_once("Commands:\n")
        .unwrap()
        .1
        .lines()
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    for (command, about) in commands
        .filter_map(|line| line.trim().split_once(' '))
        .filter(|each| each.0 != "help")
    {
        let about = about.split(" [alias").next().unwrap().trim();
        sandbox
            .run(&format!("{command} --help"))
            .ok()
            .prints(about)
            .prints("Examples:");
        assert!(
            sandbox
                .read(&format!("pages/plugset-{command}.1"))
                .contains(".SH NAME")
        );
    }
    sandbox.run("snyc").exits(2).says("sync");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn completions_know_the_plugins_names() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    let complete = |words: &[&str]| {
        let mut command = world.command(&[&["--", "plugset"], words].concat());
        Outcome::of(command.env("PLUGSET_COMPLETE", "fish"))
            .ok()
            .stdout
    };
    world.server.take_requests();
    assert_eq!(complete(&["remove", "c"]), "ctx\ncsv\n");
    assert_eq!(complete(&["run", "helm:"]), "helm:diff\n");
    assert_eq!(complete(&["add", "kubectl:c"]), "kubectl:ctx\n");
    assert!(complete(&["roll"]).starts_with("rollback"));
    assert!(world.server.take_requests().is_empty());
    for shell in ["bash", "zsh", "fish", "powershell"] {
        world
            .run(&format!("completions {shell}"))
            .ok()
            .prints("PLUGSET_COMPLETE");
    }
}

#[test]
fn colour_is_off_in_a_pipe_and_no_color_wins_over_forcing_it() {
    let mut sandbox = sandbox();
    let is_coloured = |sandbox: &plugset_testkit::Sandbox, line| {
        sandbox.run(line).exits(1).stderr.contains('\x1b')
    };
    assert!(!is_coloured(&sandbox, "sync") && is_coloured(&sandbox, "sync --color always"));
    assert!(is_coloured(sandbox.set("CLICOLOR_FORCE", "1"), "sync"));
    assert!(!is_coloured(sandbox.set("NO_COLOR", "1"), "sync"));
}

#[test]
#[cfg(unix)]
fn a_message_is_written_at_once_so_that_no_other_process_can_split_it() {
    let sandbox = sandbox();
    for command in ["sync", "synk"] {
        // A datagram socket keeps each write apart.
        let (ours, theirs) = std::os::unix::net::UnixDatagram::pair().unwrap();
        let stderr = std::os::fd::OwnedFd::from(theirs);
        sandbox.command(&[command]).stderr(stderr).status().unwrap();
        ours.set_nonblocking(true).unwrap();
        let mut buffer = [0; 1024];
        let size = ours.recv(&mut buffer).unwrap();
        let first = String::from_utf8_lossy(&buffer[..size]);
        assert!(
            first.starts_with("error: ") && first.ends_with('\n'),
            "{first}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_closed_pipe_ends_a_command_quietly() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.run("search").ok();
    for args in [
        &["list"][..],
        &["search"],
        &["env"],
        &["list", "--format", "json"],
        &["krew", "search"],
        &["man"],
        &["--help"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::from(
            world
                .command(args)
                .stdout(writer)
                .stderr(Stdio::piped())
                .output()
                .unwrap(),
        );
        assert_eq!((outcome.code, outcome.stderr.as_str()), (0, ""), "{args:?}");
    }
}
