//! Whatever characters a password has, it is sent as it was meant or refused, and is never shown or stored.

use plugset_testkit::{Files, Outcome, Reply, Server, sha256};
use serde_json::json;

use super::{assert_no_file_holds, basic, guard, with_login};
use crate::world::{World, helm_plugin, krew_manifest};

/// Stands on both sides of each odd character, so that any piece of a password that gets out is noticed.
const MARK: &str = "QZQZ";
const ODD: [&str; 17] = [
    "/", "#", "?", "'", "\"", "@", ":", "%", "\\", ",", "{", "}", "[", "]", " ", "é", "+",
];

/// The same passwords in every run.
fn passwords() -> Vec<String> {
    let mut state: u64 = 1;
    let mut pick = |choices: &[&'static str]| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        choices[(state >> 33) as usize % choices.len()]
    };
    let each = |odd| {
        format!(
            "{}{odd}{MARK}{}{MARK}",
            pick(&["", "123", MARK]),
            pick(&ODD)
        )
    };
    ODD.map(each).to_vec()
}

fn percent_encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

#[track_caller]
fn discreet(outcome: Outcome) -> Outcome {
    assert!(
        !outcome.stdout.contains(MARK) && !outcome.stderr.contains(MARK),
        "{}{}",
        outcome.stdout,
        outcome.stderr
    );
    outcome
}

/// Everything goes through a proxy that answers nothing, so a URL that is misread reaches no other machine.
fn fenced_world() -> (World, Server) {
    let (mut world, fence) = (World::new(), Server::start());
    world
        .set("ALL_PROXY", fence.url(""))
        .set("NO_PROXY", "127.0.0.1");
    (world, fence)
}

#[test]
fn any_password_is_sent_whole_or_refused_and_is_never_shown_or_stored() {
    for password in passwords() {
        let (world, fence) = fenced_world();
        let archive = Reply::ok(helm_plugin("p", "1.0.0", "").tar_gz());
        let url = guard(
            &world.server,
            "/a@1/p.tgz",
            &basic(&format!("ann:{password}")),
            archive,
        );
        let mut written = with_login(&url, &format!("ann:{password}"));
        if password.contains(['/', '?', '#']) {
            for entry in [json!({"url": written}), json!(format!("helm:{written}"))] {
                world.write_set(&[entry.to_string()]);
                discreet(world.refuses("sync -v")).says("percent-encode");
            }
            written = with_login(&url, &format!("ann:{}", percent_encoded(&password)));
        }
        world.write_set_with(
            &format!("# was {url} with {password}\n"),
            &[json!({"url": written}).to_string()],
        );
        for line in [
            "lock -v",
            "cache clean",
            "sync --locked -v",
            "bundle -o b",
            "list --format cyclonedx",
        ] {
            discreet(world.run(line)).ok();
        }
        assert_no_file_holds(&world, &[MARK, &percent_encoded(MARK)]);
        assert!(fence.take_requests().is_empty(), "{password}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_password_that_passes_for_a_host_is_refused_wherever_a_url_can_stand() {
    let (mut world, fence) = fenced_world();
    let login = format!("ann:123/{MARK}");
    let url = with_login(&world.server.url("/x"), &login);
    let oci = url.replace("http", "oci");
    let refused =
        |world: &World, line: &str| drop(discreet(world.run(line)).exits(1).says("percent-encode"));

    world.write("m.yaml", krew_manifest("m", "v1.0.0", &url, &sha256("")));
    let address = world.server.address();
    for set in [
        format!("indexes: {{corp: '{url}'}}"),
        format!("catalog: {url}"),
        format!("plugins: [{{manifest: '{url}'}}]"),
        format!("plugins: [{{github: '{url}'}}]"),
        format!("plugins: ['helm:{oci}@1.0.0']"),
        format!("plugins: [{{url: http://ann:123,{MARK},b@{address}/p.tgz}}]"),
        format!("plugins: [helm:http://ann:123,{MARK}@{address}/p.tgz]"),
        format!("plugins:\n- url: http://ann:123 #{MARK}@{address}/p.tgz"),
        format!("plugins:\n- helm:http://ann:{MARK}: b@{address}/p.tgz"),
        "plugins: [kubectl:./m.yaml]".to_owned(),
    ] {
        world.write("plugins.yaml", set);
        refused(&world, "lock -v");
    }

    world.write("plugins.yaml", "plugins: []");
    for line in [
        format!("add helm:{url}.git@v1"),
        format!("info helm:{url}"),
        format!("sync --bundle {oci}"),
        format!("bundle -o {oci}"),
        format!("helm plugin install {url}"),
        format!("krew index add corp {url}"),
        format!("krew install --manifest-url {url}"),
        format!("grafana cli --repo {url} plugins install a-b-panel"),
        format!("grafana cli --pluginUrl {url} plugins install a-b-panel"),
    ] {
        refused(&world, &line);
    }

    discreet(world.run(&format!("bundle -o {url}")))
        .exits(1)
        .says("oci://");

    for (variable, spec) in [
        ("GF_PLUGIN_REPO", "grafana:a"),
        ("KREW_DEFAULT_INDEX_URI", "kubectl:a"),
        ("GITHUB_API_URL", "helm:github:a/b"),
    ] {
        world.set(variable, &url);
        refused(&world, &format!("info -v {spec}"));
    }
    let plain = world.server.url("/p");
    world
        .unset("NO_PROXY")
        .set("HTTP_PROXY", with_login(&fence.url(""), &login));
    refused(&world, &format!("info helm:{plain}.tgz"));
    refused(&world, &format!("info helm:{plain}.git"));
    world.write(
        "../home/.config/plugset/config.yaml",
        format!("mirrors: {{'{plain}': '{url}'}}"),
    );
    refused(&world, "sync");
    assert!(fence.take_requests().is_empty() && world.server.take_requests().is_empty());
}

#[test]
fn a_bundle_holds_no_login_however_the_set_spells_it() {
    let world = World::new();
    let at = world.server.address();
    for name in ["a", "b", "c"] {
        world.server.put(
            &format!("/{name}.tgz"),
            helm_plugin(name, "1.10", "").tar_gz(),
        );
    }
    let set = format!(
        "helm: 4\nsignatures: {{require: no}}\nplugins:\n# - http://ann:a b/{MARK}@{at}/old.tgz\n\
         - {{url: \"http:\\/\\/ann:{MARK}\\x40{at}/a.tgz\", version: 1.10, hooks: false, signed: false}}\n\
         - url: >-\n    http://ann:a\n    {MARK}@{at}/b.tgz\n\
         - 'helm:http://ann:''{MARK}@{at}/c.tgz'\n"
    );
    world.write("plugins.yaml", set);
    discreet(world.run("bundle -o b")).ok();
    world.cut_off();
    world.run("sync --bundle b --root node").ok();
    assert_eq!(
        world.listed("--root node"),
        ["helm:a 1.10", "helm:b 1.10", "helm:c 1.10"]
    );
    assert_no_file_holds(&world, &[MARK]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn git_is_given_any_password_as_it_was_meant() {
    let world = World::new();
    let password = format!("{MARK}\\n %s/'\"é");
    let url = super::serve_repository(
        &world,
        "p",
        &basic(&format!("ann:{password}")),
        &helm_plugin("p", "1.0.0", ""),
    );
    world.write_set(&[format!(
        "helm:{}",
        with_login(&url, &format!("ann:a%0A{MARK}"))
    )]);
    discreet(world.refuses("sync")).says("line break");
    world.write_set(&[format!(
        "helm:{}@v1.0.0",
        with_login(&url, &format!("ann:{}", percent_encoded(&password)))
    )]);
    discreet(world.run("sync -v")).ok();
    assert_no_file_holds(&world, &[MARK, &percent_encoded(MARK)]);
}

#[test]
fn a_proxy_password_is_decoded_once() {
    let (mut world, proxy) = (World::new(), Server::start());
    let url = world.server.url("/p.tgz");
    proxy.put(&url, helm_plugin("p", "1.0.0", "").tar_gz());
    world.write_set(&[format!("helm:{url}")]);
    world
        .set("HTTP_PROXY", with_login(&proxy.url(""), "ann:%2541:{\"é"))
        .run("sync")
        .ok();
    assert_eq!(
        proxy.take_requests()[0].header("proxy-authorization"),
        Some(basic("ann:%41:{\"é").as_str())
    );
}

#[test]
fn import_leaves_out_a_password_that_holds_a_separator() {
    let mut world = World::new();
    let manifest = json!({"id": "a-b-panel", "type": "panel", "info": {"version": "1.0.0"}});
    let url = world.server.put(
        "/a.zip",
        Files::new()
            .file("a/plugin.json", manifest.to_string())
            .zip(),
    );
    let items = format!(
        "{};a-b-panel",
        with_login(&url, &format!("ann:{MARK},{MARK};/ {MARK}"))
    );
    discreet(
        world
            .set("GF_INSTALL_PLUGINS", items)
            .run("import -f plugins.yaml"),
    )
    .ok();
    let set = world.read("plugins.yaml");
    assert!(set.contains(&url) && !set.contains(MARK), "{set}");
}
