//! The `plugset.*` modules.

use std::collections::BTreeSet;

use plugset_testkit::{Reply, Sandbox, Server, in_checkout};

use super::{lua_plugin, run_lua};
use crate::sandbox;

const MODULES: [&str; 7] = ["fs", "host", "http", "json", "process", "semver", "yaml"];

/// What `body` prints, with each module in a local of its name and `fails` to print an error.
fn printed(sandbox: &Sandbox, body: &str) -> String {
    let locals = MODULES
        .map(|name| format!("local {name} = require('plugset.{name}') "))
        .concat();
    let fails =
        "local function fails(...) local ok, why = pcall(...) assert(not ok) print(why) end ";
    run_lua(sandbox, "", &format!("{locals}{fails}{body}"))
        .ok()
        .stdout
        .replace('\t', " | ")
}

#[test]
fn json_keeps_nulls_integers_and_empty_collections_apart() {
    let body = r#"local data = json.decode('{"b": [], "a": {}, "n": [null, 9007199254740993, 1.5]}')
        print(json.encode(data), data.n[1] == json.null, json.null, json.is_array(data.b), json.is_array(data.a))
        print(json.encode({ json.array(), {}, { [2] = "x" } }), json.encode({ a = 1 }, { pretty = true }))
        local loop = {} loop[1] = loop
        for _, bad in ipairs({ loop, print, 0 / 0, "\255", { [true] = 1 } }) do fails(json.encode, bad) end
        fails(json.encode, 1, { prety = true }) fails(json.decode, "[1] x") fails(json.decode, ("["):rep(9999))"#;
    insta::assert_snapshot!(printed(&sandbox(), body), @r#"
    {"a":{},"b":[],"n":[null,9007199254740993,1.5]} | true | null | true | false
    [[],{},{"2":"x"}] | {
      "a": 1
    }
    cannot encode a table that holds itself or is too deep
    cannot encode a function
    cannot encode a number that is not finite
    cannot encode a string that is not UTF-8
    cannot encode a key that is a boolean
    unknown option `prety`; did you mean `pretty`?
    invalid JSON: trailing characters at line 1 column 5
    invalid JSON: recursion limit exceeded at line 1 column 128
    "#);
}

#[test]
fn yaml_reads_streams_as_kubernetes_does_and_writes_them_back() {
    let body = r##"local text = "---\n# empty\n---\nbase: &b {mode: 0644, on: yes}\nuse: {<<: *b, v: '1.10', s: 'no'}\n---\n- []\n- ~\n- |\n  a\n"
        local documents = yaml.decode_all(text)
        io.write(yaml.encode_all(documents))
        print(json.encode(yaml.decode_all(yaml.encode_all(documents))) == json.encode(documents), yaml.decode("# none"))
        fails(yaml.decode, text) fails(yaml.decode, "a: b\n c: d")"##;
    insta::assert_snapshot!(printed(&sandbox(), body), @r#"
    ---
    base:
      mode: 420
      "on": true
    use:
      mode: 420
      "on": true
      s: "no"
      v: "1.10"
    ---
    - []
    - null
    - "a\n"
    true | nil
    the text has 2 YAML documents: use decode_all
    invalid YAML: mapping values are not allowed in this context at line 2 column 3
    "#);
}

#[test]
#[cfg_attr(windows, ignore = "needs file modes")]
fn fs_does_what_the_file_tools_would() {
    let body = r#"fs.mkdir("d/e") fs.write("d/e/a", "x\0") fs.write("d/e/a", "y", { append = true, executable = true })
        fs.copy("d/e/a", "d/b") fs.rename("d/b", "d/z") fails(fs.copy, "d/z", "d/./z")
        print(fs.read("d/z") == "x\0y", table.concat(fs.list("d"), ","), table.concat(fs.walk("d"), ","))
        local stat = fs.stat("d/z") print(stat.type, stat.size, stat.executable, fs.stat("d").type, fs.stat("none"))
        print(pcall(fs.remove, "d") == false, fs.remove("d", { recursive = true }), fs.remove("d"), fs.exists("d"))
        print(fs.join("a", "b.txt"), fs.dirname("a/b"), fs.dirname("b"), fs.basename("a/b.txt"), fs.basename(fs.cwd()))
        print(fs.basename(fs.dirname(fs.tempdir()))) fails(fs.read, "none")"#;
    insta::assert_snapshot!(printed(&sandbox(), body), @"
    cannot copy d/z onto itself
    true | e,z | d/e/a,d/z
    file | 3 | true | directory | nil
    true | true | false | false
    a/b.txt | a | . | b.txt | cwd
    tmp
    failed to open file `none`: No such file or directory (os error 2)
    ");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn process_takes_a_list_and_no_shell() {
    let body = r#"print(process.run({ "printf", "%s|", "$HOME; *", "" }).stdout)
        local big = ("\0x"):rep(500000)
        print(process.run({ "cat" }, { stdin = big }).stdout == big, process.run({ "true" }, { stdin = big }).ok)
        local run = process.run({ "sh", "-c", 'printf "$V${PWD##*/}" >&2; exit 3' }, { env = { V = "in " }, cwd = "demo" })
        print(run.ok, run.code, run.stderr, process.run({ "sh", "-c", "kill -9 $$" }).signal)
        io.write("first ") process.run({ "echo", "second" }, { capture = false })
        print(process.which("sh") ~= nil, process.which("no-such-program"))
        fails(process.run, { "sleep", "600" }, { timeout = 0.05 }) fails(process.run, { "no-such-program" })
        fails(process.run, "echo hi") fails(process.run, {})
        local many = {} for index = 1, 1 << 20 do many[index] = "true" end fails(process.run, many)"#;
    insta::assert_snapshot!(printed(&sandbox(), body), @"
    $HOME; *||
    true | true
    false | 3 | in demo | 9
    first second
    true | nil
    `sleep` did not finish in time, and was stopped
    cannot start `no-such-program`: No such file or directory (os error 2)
    bad argument #1 (table expected, got string)
    the list of arguments is empty
    the list of arguments is too long
    ");
}

#[test]
fn semver_reads_versions_and_ranges_as_helm_does() {
    let body = r#"local version = semver.parse("v1.2.3-rc.1")
        print(version.major, version.minor, version.patch, version.prerelease, version.build, semver.parse("latest"))
        print(semver.compare("1.10.0", "1.9"), semver.compare("1.0.0-a", "1.0.0"), semver.compare("1.0.0+a", "v1.0.0"))
        print(semver.satisfies("1.3.0", ">=1.2, <1.5"), semver.satisfies("1.1.0", ">=1.2, <1.5"))
        local tags = { "v1.9.0", "latest", "v1.10.0", "2.0.0", "3.0.0-rc.1" }
        print(semver.newest(tags), semver.newest(tags, "^1"), semver.newest(tags, "^4")) fails(semver.compare, "x", "1")"#;
    insta::assert_snapshot!(printed(&sandbox(), body), @"
    1 | 2 | 3 | rc.1 | nil | nil
    1 | -1 | 0
    true | false
    2.0.0 | v1.10.0 | nil
    `x` is not a version
    ");
}

#[test]
fn http_sends_only_what_the_plugin_gives_and_only_where_it_was_meant() {
    let (sandbox, server, other) = (sandbox(), Server::start(), Server::start());
    std::fs::write(
        sandbox.home(".netrc"),
        "machine 127.0.0.1 login me password secret\n",
    )
    .unwrap();
    let echo = server.route("/echo", |request| {
        Reply::ok(&request.body).header("X-Method", &request.method)
    });
    let away = server.reply("/away", Reply::redirect(&other.url("/absent")));
    let body = format!(
        r#"local reply = http.post("{echo}", {{ body = "a\0\255" }})
        print(reply.ok, reply.status, reply.body == "a\0\255", reply.headers["x-method"])
        print(http.request("delete", "{echo}").headers["x-method"])
        reply = http.get("{away}", {{ headers = {{ Authorization = "token" }} }}) print(reply.ok, reply.status)
        fails(http.get, "file:///plugin.yaml")"#
    );
    let expected = "true | 200 | true | POST\nDELETE\nfalse | 404\n`file:///plugin.yaml` is not an http or https URL\n";
    assert_eq!(printed(&sandbox, &body), expected);
    let requests = [server.take_requests(), other.take_requests()].concat();
    let sent: Vec<_> = requests
        .iter()
        .map(|request| request.header("authorization"))
        .collect();
    assert_eq!(sent, [None, None, Some("token"), None]);
}

#[test]
fn host_tells_the_same_cluster_and_arguments_whoever_starts_the_plugin() {
    let mut sandbox = sandbox();
    let kubeconfig = "current-context: a\ncontexts: [{name: a, context: {namespace: of-a}}, {name: b, context: {}}]";
    sandbox.set("KUBECONFIG", sandbox.write("config", kubeconfig));
    let main = "function main() local host = require('plugset.host')
        print(host.name, host.plugin, host.version, host.dir, host.namespace, host.context, table.concat(host.args, ',')) end";
    lua_plugin(&sandbox, main);
    for (option, host) in [
        ("", "plugset"),
        ("--host helm", "helm"),
        ("--host kubectl", "kubectl"),
    ] {
        for (line, rest) in [
            ("x", "of-a\ta\tx"),
            ("x -n ns y", "ns\ta\tx,y"),
            ("--kube-context=b", "default\tb\t"),
        ] {
            let expected = format!(
                "{host}\tdemo\t1.2.0\t{}\t{rest}\n",
                sandbox.path("demo").display()
            );
            assert_eq!(
                sandbox
                    .run(&format!("run {option} demo {line}"))
                    .ok()
                    .stdout,
                expected
            );
        }
    }
}

#[test]
fn the_annotations_and_the_reference_cover_every_member() {
    let (sandbox, reference) = (
        sandbox(),
        std::fs::read_to_string(in_checkout("docs/lua-modules.md")).unwrap(),
    );
    for module in MODULES {
        lua_plugin(
            &sandbox,
            &format!(
                "function main() for key in pairs(require('plugset.{module}')) do print(key) end end"
            ),
        );
        let listed = sandbox.run("run demo --context any").ok().stdout;
        let types =
            std::fs::read_to_string(in_checkout(&format!("types/plugset/{module}.lua"))).unwrap();
        let prefix = format!("{module}.");
        let declared = types
            .lines()
            .filter_map(|line| line.trim_start_matches("function ").strip_prefix(&prefix));
        let declared: BTreeSet<_> = declared
            .filter_map(|rest| rest.split(['(', ' ']).next())
            .collect();
        assert_eq!(declared, listed.lines().collect(), "{module}");
        for member in declared {
            assert!(
                reference.contains(&format!("`{module}.{member}")),
                "{module}.{member} is not in the reference"
            );
        }
    }
}
