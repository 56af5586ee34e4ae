//! The stock installers' command lines.

mod krew;

use plugset_testkit::{Files, Outcome};

use crate::world::{World, grafana_plugin, helm_plugin, restish_script};

fn with_index() -> World {
    let world = World::new();
    let more = "  homepage: https://example.com\n  description: |\n    Line one.\n  caveats: |\n    Mind\n    this.\n";
    let long = "A description that is longer than fifty bytes, and is cut";
    world.publish_manifest(
        "ctx",
        &(world
            .krew_release("ctx", "v1.0.0")
            .replace("The ctx tool", long)
            + more),
    );
    world.publish_krew("ns", "v1.0.0");
    world.publish_manifest(
        "win",
        &world
            .krew_release("win", "v1.0.0")
            .replace("linux, darwin", "windows"),
    );
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn piped_krew_output_has_krews_form() {
    let world = with_index();
    let corp = world.repo("corp");
    corp.commit(&Files::new().file(
        "plugins/deploy.yaml",
        world.krew_release("deploy", "v1.0.0"),
    ));
    let add = format!("krew index add corp {}", corp.url());
    let lines = [
        "krew list",
        "krew update",
        &add,
        &add,
        "krew index list",
        "krew -v 4 install ctx corp/deploy -q",
        "krew list",
        "krew search",
        "krew search dply",
        "krew search zzz",
        "krew info ctx",
        "krew index remove corp",
    ];
    insta::assert_snapshot!(
        world
            .session(&lines)
            .replace(world.base().to_str().unwrap(), "[SANDBOX]")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn krews_exit_codes_hold() {
    let world = with_index();
    let installed = || world.run("krew list").ok().stdout;
    world.run("krew install ns nope").exits(1);
    assert_eq!(installed(), "\n");
    world.run("krew install win ns").exits(1).says("no build");
    world.run("krew install ns").ok().says("already installed");
    Outcome::with_input(
        &mut world.command(&["krew", "install"]),
        b"ctx\r\n\r\nns\r\n",
    )
    .ok();
    assert_eq!(installed(), "ctx\nns\n");
    world
        .run("krew upgrade ns")
        .exits(1)
        .says("newest version is already installed");
    world.publish_krew("ns", "v2.0.0");
    world.publish_manifest(
        "ctx",
        &world
            .krew_release("ctx", "v2.0.0")
            .replace("ctx-v2", "absent"),
    );
    assert_eq!(world.run("krew outdated").ok().stdout, "");
    world.run("krew update").ok();
    assert_eq!(world.run("krew outdated").ok().stdout, "ctx\nns\n");
    world
        .run("krew upgrade")
        .ok()
        .says("404")
        .says("Upgraded plugin: ns");
    for line in [
        "krew uninstall win",
        "krew uninstall default/ns",
        "krew uninstall krew",
        "krew install --archive x",
        "krew nonsense",
    ] {
        world.run(line).exits(1);
    }
    world.run("krew rm ns ctx").ok();
    assert_eq!(installed(), "\n");
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn krew_takes_a_manifest_with_a_local_archive_also_as_kubectl_krew() {
    let mut world = World::new();
    let archive = Files::new().script("t", "echo t").tar_gz();
    world.write("t.tgz", &archive);
    world.write(
        "t.yaml",
        crate::world::krew_manifest(
            "t",
            "v1.0.0",
            &world.server.url("/absent"),
            &plugset_testkit::sha256(&archive),
        ),
    );
    Files::new()
        .link("kubectl-krew", world.binary().to_str().unwrap())
        .file("wrong.tgz", Files::new().script("t", "").tar_gz())
        .write_to(&world.path(""));
    world.set("KREW_ROOT", "k");
    let krew = |args: &[&str]| Outcome::of(world.program(world.path("kubectl-krew")).args(args));
    krew(&["install", "--manifest=t.yaml", "--archive=wrong.tgz"])
        .exits(1)
        .says("checksum mismatch");
    krew(&["install", "--manifest=t.yaml", "--archive=t.tgz"]).ok();
    assert_eq!(
        (krew(&["list"]).stdout, world.output_of("k/bin/kubectl-t")),
        ("detached/t\n".to_owned(), "t".to_owned())
    );
    krew(&["version"]).ok().prints("DetectedPlatform");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn helm_plugin_commands() {
    let world = World::new();
    let url = world.publish_helm("diff", "1.0.0", "description: Shows a diff\n");
    helm_plugin("local", "0.1.0", "").write_to(&world.path("local"));
    let install = format!("helm plugin install {url} --version ^1 --verify=false");
    let mut shown = world.session(&[
        &install,
        &install,
        "helm plugin install ./local",
        "helm plugin list",
    ]);
    world.publish_helm("diff", "1.1.0", "");
    world.publish_helm("diff", "2.0.0", "");
    shown += &world.session(&[
        "helm plugin update diff",
        "helm plugin rm local",
        "helm plugin uninstall local",
        "helm plugin ls",
    ]);
    insta::assert_snapshot!(shown.replace(world.base().to_str().unwrap(), "[SANDBOX]"));
}

#[test]
fn grafana_cli() {
    let world = World::new();
    world.publish_grafana("a-app", "1.0.0", &["b-panel"]);
    world.publish_grafana("a-app", "1.1.0", &[]);
    world.publish_grafana("b-panel", "1.0.0", &[]);
    world.write(
        "c.zip",
        grafana_plugin("c-panel", "0.1.0", &[]).under("c").zip(),
    );
    let lines = [
        "plugins ls",
        "plugins install a-app ^1.0.0",
        "plugins install a-app 1.0.0",
        "--pluginUrl c.zip plugins install c-panel",
        "plugins list-versions a-app",
        "plugins list-remote",
        "plugins update-all",
        "plugins remove b-panel",
        "plugins remove b-panel",
        "plugins install nope",
        "plugins ls",
    ];
    let lines = lines.map(|line| format!("-q grafana cli --pluginsDir g {line}"));
    insta::assert_snapshot!(world.session(&lines.each_ref().map(String::as_str)));
    assert!(world.path("g/a-app/plugin.json").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn restish_plugin() {
    let world = World::new();
    world.publish_restish("csv", "v1.0.0");
    Files::new()
        .executable("mine", restish_script("own", "0.1.0"))
        .write_to(&world.path(""));
    let lines = [
        "list",
        "install acme/tools csv",
        "install acme/tools csv --yes",
        "install mine --yes",
        "install mine --yes",
        "list",
        "remove restish-own",
        "remove own",
        "list -o json",
    ];
    let lines = lines.map(|line| format!("restish plugin {line}"));
    insta::assert_snapshot!(world.session(&lines.each_ref().map(String::as_str)));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_stock_command_line_and_a_set_do_not_undo_each_other() {
    let world = with_index();
    world.write("plugins.yaml", "plugins: [kubectl:ns]");
    world.run("sync").ok();
    world.run("krew install ctx").ok();
    world.run("remove ns").ok();
    assert_eq!(world.listed(""), ["kubectl:ctx v1.0.0"]);
}
