//! Lua's restricted mode. Each denial is tried on files and servers of the test's own.

use plugset_testkit::{Files, Reply, Server};

use super::run_lua;
use crate::sandbox;

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_endless_loop_is_stopped_even_if_it_catches_errors_or_waits_for_a_program() {
    let sandbox = sandbox();
    for body in [
        "while true do pcall(function() while true do end end) end",
        "coroutine.wrap(function() while true do end end)()",
        "string.find(('a'):rep(9999), ('a*'):rep(9) .. 'b')",
        "require('plugset.process').run({ 'sleep', '600' }, { capture = false })",
    ] {
        let outcome = run_lua(
            &sandbox,
            "--restricted --allow-run sleep --max-time 200ms",
            body,
        );
        insta::allow_duplicates! { insta::assert_snapshot!(sandbox.transcript(&outcome), @"
        exit 1
        --- stderr
        error: demo ran for longer than its time limit of 200ms, and was stopped
        hint: --max-time or PLUGSET_MAX_TIME sets it; so does `timeout` in a Wasm manifest
        "); }
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_memory_hog_is_stopped_in_lua_and_in_the_modules() {
    let sandbox = sandbox();
    sandbox.write("demo/large", vec![b'x'; 5 << 20]);
    for body in [
        "local t = {} while true do t[#t + 1] = {} end",
        "local s = 'x' while true do s = s .. s end",
        "coroutine.wrap(function() return ('x'):rep(1 << 30) end)()",
        "local t = {} for _ = 1, 60 do t = { t, t } end require('plugset.json').encode(t)",
        "require('plugset.yaml').decode(('- 1\\n'):rep(1 << 18))",
        "require('plugset.fs').read('demo/large')",
        "local s = ('x'):rep(1 << 20) require('plugset.fs').join(s, s, s, s, s)",
        "require('plugset.process').run({ 'yes' })",
    ] {
        let outcome = run_lua(
            &sandbox,
            "--restricted --allow-run yes --max-memory 4MiB --max-time 5min",
            body,
        );
        outcome
            .exits(1)
            .says("error: demo needed more than its memory limit of 4 MiB, and was stopped");
    }
    run_lua(&sandbox, "--restricted", "return ('x'):rep(1 << 30)")
        .exits(1)
        .says("memory limit of 256 MiB");
}

#[test]
fn nothing_is_within_reach_without_a_grant() {
    let (mut sandbox, server) = (sandbox(), Server::start());
    sandbox.write("private", "text");
    sandbox
        .set("PLUGSET_RESTRICTED", "yes")
        .set("URL", server.url("/"));
    let request = format!("require('plugset.http').get('{}')", server.url("/"));
    for attempt in [
        "assert(io.open('private'))",
        "assert(io.open('demo/main.lua', 'r+'))",
        "io.lines('private')",
        "io.input('private')",
        "io.output('private')",
        "assert(os.remove('private'))",
        "assert(os.rename('private', 'moved'))",
        "io.popen('true')",
        "os.execute('true')",
        "os.tmpname()",
        "io.tmpfile()",
        "package.searchpath('private', '?')",
        "require('plugset.fs').list('.')",
        "require('plugset.fs').copy('demo/main.lua', 'private')",
        "require('plugset.fs').tempdir()",
        "require('plugset.process').run({ 'true' })",
        &request,
    ] {
        run_lua(&sandbox, "", attempt)
            .exits(1)
            .says("is not allowed in the restricted mode");
    }
    sandbox.write("stray.lua", "");
    let body = "package.path = './?.lua' print(os.getenv('URL'), load, loadfile, dofile, (pcall(require, 'stray')))";
    assert_eq!(
        run_lua(&sandbox, "", body).ok().stdout,
        "nil\tnil\tnil\tnil\tfalse\n"
    );
    assert_eq!(
        (sandbox.read("private"), server.take_requests().len()),
        ("text".to_owned(), 0)
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn a_grant_of_a_directory_stops_at_its_edge() {
    let sandbox = sandbox();
    let files = Files::new()
        .file("in/a", "granted")
        .file("input/b", "")
        .file("private.lua", "")
        .file("out/old", "");
    let links = files
        .link("in/up", "..")
        .link("out/dangling", "../new")
        .link("into", "out/old");
    links
        .link("demo/linked.lua", "../private.lua")
        .write_to(&sandbox.path(""));
    let grants = "--restricted --allow-read in --allow-write out";
    let body = "local fs = require('plugset.fs') fs.mkdir('out/x/y') fs.copy('in/a', 'out/x/y/a')
        assert(io.open('out/b', 'w')):write(fs.read('out/x/y/a'), io.lines('in/a')()):close() assert(os.rename('out/b', 'out/c'))";
    run_lua(&sandbox, grants, body).ok();
    assert_eq!(sandbox.read("out/c"), "grantedgranted");
    for attempt in [
        "assert(io.open('input/b'))",
        "assert(io.open('in/../private.lua'))",
        "assert(io.open('in/up/private.lua'))",
        "assert(io.open('in/a', 'a'))",
        "assert(io.open('out/dangling', 'w'))",
        "assert(io.open('private.lua\\0/../in/a'))",
        "require('plugset.fs').mkdir('out/none/../../new')",
        "assert(os.remove('into'))",
        "require('linked')",
    ] {
        run_lua(&sandbox, grants, attempt)
            .exits(1)
            .says("is not allowed in the restricted mode");
    }
    assert!(!sandbox.path("new").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn grants_of_hosts_programs_and_variables_are_exact() {
    let (mut sandbox, server, other) = (sandbox(), Server::start(), Server::start());
    sandbox.set("SHOWN", "yes").set("HIDDEN", "no");
    let (page, away) = (
        server.put("/page", "page"),
        server.reply("/away", Reply::redirect(&other.url("/"))),
    );
    let grants = format!(
        "--restricted --allow-net {} --allow-run echo --allow-env SHOWN",
        server.address()
    );
    let body = format!(
        "local http, run = require('plugset.http'), require('plugset.process').run
        print(http.get('{page}').body, os.getenv('SHOWN'), os.getenv('HIDDEN'), run({{ 'echo', 'ran' }}).stdout)
        print((pcall(run, {{ '/bin/echo' }})), (pcall(run, {{ 'echo' }}, {{ env = {{ PATH = 'demo' }} }})))
        http.get('{away}')"
    );
    let outcome = run_lua(&sandbox, &grants, &body)
        .exits(1)
        .says(&format!("a request to {}", other.address()));
    assert_eq!(outcome.stdout, "page\tyes\tnil\tran\n\nfalse\tfalse\n");
    assert!(other.take_requests().is_empty());
}

#[test]
fn a_limit_that_cannot_be_read_stops_the_run() {
    let mut sandbox = sandbox();
    run_lua(&sandbox, "--allow-read .", "").exits(2);
    sandbox.set("PLUGSET_MAX_TIME", "soon");
    run_lua(&sandbox, "", "")
        .exits(1)
        .says("PLUGSET_MAX_TIME is not valid: `soon` is not a duration such as 30s");
}
