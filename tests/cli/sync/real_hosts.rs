//! Real kubectl, Helm 3 and Helm 4 run what plugset installed.

use std::path::Path;

use plugset_manifest::doc::Document;
use plugset_testkit::{Files, Outcome, Reply, Repo, stock};

use crate::world::{World, helm_plugin};

fn host(world: &World, program: &Path, line: &str) -> Outcome {
    world.run_args(
        &[
            &["exec", "--", program.to_str().unwrap()],
            &line.split(' ').collect::<Vec<_>>()[..],
        ]
        .concat(),
    )
}

/// Serves a repository as plain files, which git can clone over HTTP.
fn serve_repo(world: &World, repo: &Repo, path: &str) -> String {
    repo.git(&["update-server-info"]);
    let (dir, prefix) = (repo.dir.join(".git"), format!("{path}/"));
    world.server.route(&format!("{prefix}*"), move |request| {
        std::fs::read(dir.join(&request.path()[prefix.len()..]))
            .map_or(Reply::status(404), Reply::ok)
    });
    world.server.url(path)
}

#[test]
#[ignore = "needs the stock tools"]
fn kubectl_runs_plugins_from_an_index_served_over_http() {
    let world = World::new();
    world.publish_krew("view-all", "v1.0.0");
    world.write_set_with(
        &format!(
            "indexes:\n  default: {}\n",
            serve_repo(&world, &world.index, "/index")
        ),
        &["kubectl:view-all"],
    );
    world.run("sync").ok();
    assert_eq!(
        host(&world, &stock::kubectl(), "view-all a b").ok().stdout,
        "view-all v1.0.0 a b\n"
    );
}

#[test]
#[ignore = "needs the stock tools"]
fn both_helms_run_every_form_and_use_an_installed_downloader() {
    let world = World::new();
    let chart = Files::new()
        .file("c/Chart.yaml", "apiVersion: v2\nname: c\nversion: 1.0.0\n")
        .file("c/templates/t.yaml", "value: {{ .Values.v }}\n");
    chart.write_to(&world.path(""));
    let repo = world.repo("helm-git");
    repo.release(
        "v1.0.0",
        &helm_plugin(
            "git",
            "1.0.0",
            "hooks:\n  install: cd $HELM_PLUGIN_DIR; echo \"echo $(git describe)\" >> run.sh\n",
        ),
    );
    let v1 = |kind, name, rest| {
        format!(
            "apiVersion: v1\ntype: {kind}/v1\nname: {name}\nversion: 1.0.0\nruntime: subprocess\n{rest}"
        )
    };
    let get = "echo \"v: got $4\"";
    let plugins = [
        helm_plugin("both", "v1.0.0", "homepage: unknown to Helm 3\nplatformCommand:\n- {os: windows, command: never}\n"),
        helm_plugin("secrets", "1.0.0", "downloaders:\n- {command: get.sh, protocols: [secret]}\n").script("get.sh", get),
        helm_plugin("new", "1.0.0", "").file("plugin.yaml", v1("cli", "new", "runtimeConfig:\n  platformCommand: [{command: $HELM_PLUGIN_DIR/run.sh, args: [a b]}]\n")),
        Files::new().script("get.sh", get).file(
            "plugin.yaml",
            v1("getter", "getter", "config: {protocols: [v1]}\nruntimeConfig:\n  protocolCommands: [{protocols: [v1], platformCommand: [{command: get.sh}]}]\n"),
        ),
    ];
    let mut entries: Vec<_> = plugins
        .iter()
        .enumerate()
        .map(|(at, files)| {
            format!(
                "helm:{}",
                world.server.put(&format!("/{at}.tgz"), files.tar_gz())
            )
        })
        .collect();
    entries.push(format!("helm:{}", serve_repo(&world, &repo, "/helm-git")));
    world.write_set(&entries);
    world.run("sync").ok();
    for helm in [stock::helm3(), stock::helm4()] {
        let prints = |line| host(&world, &helm, line).ok().stdout;
        assert_eq!(prints("git x"), "git 1.0.0 x\nv1.0.0\n");
        assert_eq!(prints("both x"), "both v1.0.0 x\n");
        assert_eq!(prints("secrets x"), "secrets 1.0.0 x\n");
        assert_eq!(prints("new x"), "new 1.0.0 a b x\n");
        assert!(prints("template c -f secret://values").contains("value: got secret://values"));
        assert!(prints("template c -f v1://values").contains("value: got v1://values"));
        assert_eq!(host(&world, &helm, "plugin list").ok().stderr, "");
    }
    world.run("doctor").ok();
}

#[test]
#[ignore = "needs the stock tools"]
fn a_plugin_named_like_a_helm_command_costs_no_other_plugin() {
    let world = World::new();
    world.write_set(
        &["template", "zebra"]
            .map(|name| format!("helm:{}", world.publish_helm(name, "1.0.0", ""))),
    );
    world
        .run("sync")
        .ok()
        .says("shadowed by Helm's own `template` command");
    for helm in [stock::helm3(), stock::helm4()] {
        host(&world, &helm, "zebra").ok().prints("zebra 1.0.0");
    }
    world.run("run helm:template").ok().prints("template 1.0.0");
}

#[test]
#[ignore = "needs the stock tools and the corpus"]
fn every_real_manifest_is_installed_so_that_both_helms_load_it_or_is_refused() {
    let world = World::new();
    let (mut loaded, mut refused) = (0, Vec::new());
    for dir in plugset_store::files::children(&stock::shared("corpus/helm"))
        .unwrap()
        .into_iter()
        .filter(|dir| dir.is_dir())
    {
        let _ = std::fs::remove_dir_all(world.path("root"));
        world.write_set(&[format!("{{path: '{}', hooks: false}}", dir.display())]);
        if world.run("sync").code != 0 {
            refused.push(plugset_store::files::name_of(&dir));
            continue;
        }
        let home = world.run("list --format json").ok().json()["plugins"][0]["path"]
            .as_str()
            .unwrap()
            .to_owned();
        let manifest = Document::read_yaml(&Path::new(&home).join("plugin.yaml")).unwrap();
        for helm in [stock::helm3(), stock::helm4()] {
            let listing = host(&world, &helm, "plugin list")
                .ok()
                .prints(manifest.root.get("name").unwrap().as_text().unwrap());
            let is_quiet = listing.stderr.is_empty() || home.contains("/~");
            assert!(
                is_quiet && listing.stdout.starts_with("NAME"),
                "{}: {listing:?}",
                dir.display()
            );
        }
        loaded += 1;
    }
    // Three post-renderers, a Wasm plugin without its module, and a manifest that neither Helm reads.
    let expected = [
        "camaeel--vault-crd-helm-renderer",
        "charted-dev--helm-plugin",
        "jkroepke--helm-secrets--helm-secrets-post-renderer",
        "scottrigby--h4-example-plugins--example-extism-getter",
        "scottrigby--h4-example-plugins--example-postrenderer",
    ];
    assert_eq!(refused, expected);
    assert!(loaded > 50, "{loaded}");
}
