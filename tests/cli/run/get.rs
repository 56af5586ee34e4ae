//! `get`

use plugset_testkit::{Files, Outcome, Sandbox};

use super::install;
use crate::sandbox;

fn with_downloader(body: &str) -> Sandbox {
    let sandbox = sandbox();
    let manifest =
        "name: store\ndownloaders: [{command: bin/get.sh $word, protocols: [other, 'demo://']}]\n";
    install(
        &sandbox,
        "store",
        &Files::new()
            .file("plugin.yaml", manifest)
            .script("bin/get.sh", body),
    );
    sandbox
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_downloader_gets_helms_arguments_and_variables() {
    let sandbox = with_downloader(
        r#"printf '[%s]' "$@" "$HELM_PLUGIN_NAME" "${HELM_PLUGIN_USERNAME-unset}"; printf '\377\0'"#,
    );
    let outcome = sandbox.run("get --ca-file ca.pem demo://bucket/a;b").ok();
    assert_eq!(
        outcome.stdout_bytes,
        b"[$word][][][ca.pem][demo://bucket/a;b][store][]\xff\0"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_failed_download_leaves_the_old_file() {
    let sandbox =
        with_downloader(r#"echo new; case "$5" in *bad) echo no such key >&2; exit 3;; esac"#);
    sandbox.write("out", "old\n");
    let failed = sandbox.run("get -o out demo://user:secret@bucket/bad");
    insta::assert_snapshot!(sandbox.transcript(&failed), @"
    exit 1
    --- stderr
    no such key
    error: store could not download demo://bucket/bad: it exited with status 3
    ");
    assert_eq!(sandbox.read("out"), "old\n");
    sandbox.run("get -o out demo://bucket/good").ok();
    assert_eq!(sandbox.read("out"), "new\n");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_closed_pipe_ends_the_download_quietly() {
    let sandbox = with_downloader("exec yes");
    let script = r#"{ "$0" get demo://x; echo "exit $?" >&2; } | head -n 1"#;
    let outcome = Outcome::of(
        sandbox
            .program("sh")
            .args(["-c", script])
            .arg(sandbox.binary()),
    )
    .ok();
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("y\n", "exit 0\n"));
}

#[test]
fn a_url_that_no_plugin_claims_is_explained() {
    let sandbox = with_downloader("");
    let all = ["get s3://bucket/key", "get bucket/key"]
        .map(|line| sandbox.transcript(&sandbox.run(line)));
    insta::assert_snapshot!(all.concat(), @"
    exit 1
    --- stderr
    error: no Helm plugin downloads `s3://` URLs
    hint: install a downloader plugin that lists the scheme under `protocols`
    exit 1
    --- stderr
    error: `bucket/key` is not a URL: it has no scheme
    hint: write it like s3://bucket/file
    ");
}

#[test]
fn a_lua_downloader_returns_its_content_or_a_reason() {
    let mut sandbox = sandbox();
    sandbox.write(
        "lua/plugin.yaml",
        "name: lua\ndownloaders: [{protocols: [demo]}]\n",
    );
    let main = "function download(url, options)
        if url == 'demo://absent' then return nil, 'no such thing' end
        io.write(url, ' ') return options.username .. tostring(options.ca_file) .. '\\0' end";
    sandbox.write("lua/main.lua", main);
    sandbox.set("HELM_PLUGIN_USERNAME", "me");
    assert_eq!(
        sandbox.run("get --plugin lua demo://x").ok().stdout,
        "demo://x menil\0"
    );
    sandbox
        .run("get --plugin lua demo://absent")
        .exits(1)
        .says("lua: no such thing");
}
