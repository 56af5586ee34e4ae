//! Further signing keys, and the server that a private signature is for.

use plugset_store::signature::SigningKey;
use plugset_testkit::sha256;
use serde_json::json;

use super::plugin;
use crate::trust::provenance::generate_key;
use crate::world::World;

/// A world whose plugin `p` is signed by a key of its own for these servers. It gives the armoured public key.
fn signed_for(root_urls: &[&str]) -> (World, String) {
    let world = World::with_plugin("", &plugin("a-panel", json!({})));
    generate_key(&world, "new", "ed25519");
    let files = ["plugin.json", "module.js"].map(|name| {
        (
            name.to_owned(),
            sha256(world.read(&format!("p/{name}"))).into(),
        )
    });
    let manifest = json!({
        "manifestVersion": "2.0.0", "signatureType": "private", "signedByOrg": "acme", "signedByOrgName": "Acme",
        "plugin": "a-panel", "version": "1.0.0", "time": 1, "keyId": "new", "rootUrls": root_urls,
        "files": serde_json::Map::from_iter(files),
    });
    let key = SigningKey::read(&world.path("new.sec"), "new", "").unwrap();
    world.write("p/MANIFEST.txt", key.sign(&manifest.to_string()).unwrap());
    let armoured = world.read("new.asc");
    (world, armoured)
}

#[test]
#[ignore = "needs GnuPG"]
fn a_new_key_is_named_in_the_set_as_a_file_as_the_catalogs_list_or_in_full() {
    let (mut world, key) = signed_for(&[]);
    world
        .refuses("sync")
        .says("unknown key")
        .says("`signatures.grafana-keys`");
    world.run("lint p").exits(1);
    world.run("lint p --grafana-key new.asc").ok();
    world.write(
        "keys.json",
        json!({"items": [{"keyId": "new", "public": key}]}).to_string(),
    );
    for item in ["new.asc", "keys.json", &key] {
        let settings = format!("signatures: {{grafana-keys: [{}]}}\n", json!(item));
        world.write_set_with(&settings, &["grafana:./p"]);
        let _ = std::fs::remove_dir_all(world.path("root"));
        world.run("sync").ok();
        world.run("verify").ok();
        assert_eq!(world.findings(""), [""; 0]);
    }
    world.run("bundle -o b").ok();
    world.run("sync --bundle b --root gap").ok();

    let line = "grafana cli --pluginUrl p plugins install a-panel";
    world.run(line).exits(1).says("PLUGSET_GRAFANA_KEYS");
    world.set("PLUGSET_GRAFANA_KEYS", "new.asc").run(line).ok();
}

#[test]
#[ignore = "needs GnuPG"]
fn a_private_signature_is_held_to_the_root_url_that_the_server_would_have() {
    let (mut world, _) = signed_for(&["https://g.example.com:3000/sub"]);
    world.write_set_with("signatures: {grafana-keys: [new.asc]}\n", &["grafana:./p"]);
    world
        .run("sync")
        .ok()
        .says("holds only for a Grafana whose root_url");
    let server = "[server]\nprotocol = https\ndomain = g.example.com\n";
    world.configure(server);
    world
        .refuses("sync --strict")
        .says("not https://g.example.com:3000/\n");
    world.configure(&format!(
        "{server}root_url = %(protocol)s://%(domain)s:%(http_port)s/sub/\n"
    ));
    world.run("sync --strict").ok();
    assert_eq!(world.findings(""), [""; 0]);
    world.set("GF_SERVER_DOMAIN", "G.example.com");
    world
        .run("doctor")
        .exits(1)
        .prints("have the plugin signed for this server");

    world.unset("GF_SERVER_DOMAIN");
    let settings = "signatures: {grafana-keys: [new.asc], grafana-root-url: 'http://other/'}\n";
    world.write_set_with(settings, &["grafana:./p"]);
    world.run("doctor").exits(1).prints("not http://other/");
    world
        .refuses("sync")
        .says("hint: have the plugin signed for this server");
}
