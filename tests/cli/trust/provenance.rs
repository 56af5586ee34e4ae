//! Helm's `.prov` files, with keys from GnuPG.

use plugset_testkit::{Outcome, Sandbox, stock};

use crate::world::{World, helm_plugin};

/// Makes a key, and exports `NAME.pub`, `NAME.asc` and `NAME.sec` into `cwd`. Gives its fingerprint.
pub fn generate_key(sandbox: &Sandbox, name: &str, algorithm: &str) -> String {
    let script = "set -e; export GNUPGHOME=$(mktemp -d); trap 'gpgconf --kill all' EXIT
        gpg --batch --quiet --passphrase '' --quick-generate-key \"$0 <$0@example.com>\" $1 sign never
        gpg --export > $0.pub; gpg --export --armor > $0.asc; gpg --batch --export-secret-keys > $0.sec
        gpg --list-keys --with-colons | grep -m1 ^fpr | cut -d: -f10";
    Outcome::of(sandbox.program("sh").args(["-c", script, name, algorithm]))
        .ok()
        .stdout
        .trim()
        .to_owned()
}

/// Has real Helm 4 package and perhaps sign a version, and releases it. Gives its file name.
fn release(world: &World, version: &str, key: Option<&str>) -> String {
    helm_plugin("p", version, "").write_to(&world.path("p"));
    let signing = key.map_or(vec!["--sign=false".to_owned()], |key| {
        vec![format!("--key={key}"), format!("--keyring={key}.sec")]
    });
    Outcome::of(
        world
            .program(stock::helm4())
            .args(["plugin", "package", "p"])
            .args(signing),
    )
    .ok();
    let name = format!("p-{version}.tgz");
    let files = [name.clone(), format!("{name}.prov")]
        .into_iter()
        .filter_map(|name| Some((name.clone(), std::fs::read(world.path(&name)).ok()?)));
    world.publish_release("acme/p", &format!("v{version}"), &files.collect::<Vec<_>>());
    name
}

#[test]
#[ignore = "needs the stock tools and GnuPG"]
fn what_helm_4_signed_is_verified_against_a_binary_or_armoured_keyring() {
    let world = World::new();
    let signer = generate_key(&world, "release", "rsa2048");
    generate_key(&world, "other", "ed25519");
    let name = release(&world, "1.0.0", Some("release"));
    let url = world.server.url(&format!("/download/acme/p/v1.0.0/{name}"));
    world.write(
        "both.asc",
        world.read("other.asc") + &world.read("release.asc"),
    );
    for (keyring, source) in [
        ("release.pub", format!("helm:{url}")),
        ("both.asc", format!("helm:./{name}")),
        ("release.asc", "{github: acme/p}".to_owned()),
    ] {
        world.write_set_with(
            &format!("signatures: {{require: true, keyring: {keyring}}}\n"),
            &[source],
        );
        world.run("sync").ok();
        assert!(world.read("plugins.lock").contains(&signer), "{keyring}");
        world.run("sync --locked --root other").ok();
    }
    world
        .run(&format!("helm plugin verify {name} --keyring release.pub"))
        .ok()
        .prints(&signer);

    world.write_set_with("signatures: {keyring: other.pub}\n", &["{github: acme/p}"]);
    world.refuses("sync --locked").says("not in the keyring");
    world.write(&name, helm_plugin("p", "1.0.0", "").tar_gz());
    world.write_set_with(
        "signatures: {keyring: release.pub}\n",
        &[format!("helm:./{name}")],
    );
    world.refuses("sync").says("does not vouch for");
}

#[test]
#[ignore = "needs the stock tools and GnuPG"]
fn a_later_version_that_is_unsigned_or_signed_by_another_key_stops_the_upgrade() {
    let world = World::new();
    let [first, second] = ["first", "second"].map(|name| generate_key(&world, name, "ed25519"));
    world.write(
        "keys.asc",
        world.read("first.asc") + &world.read("second.asc"),
    );
    release(&world, "1.0.0", Some("first"));
    world.write_set(&["{github: acme/p}"]);
    world.run("sync").ok();
    world.write_set_with("signatures: {keyring: keys.asc}\n", &["{github: acme/p}"]);
    world
        .refuses("sync --locked")
        .says("before its signature was checked");
    world.run("sync").ok();

    release(&world, "2.0.0", None);
    world
        .refuses("upgrade")
        .says(&format!("signed by {first}, and this one is not signed"));
    let name = release(&world, "3.0.0", Some("second"));
    world
        .refuses("upgrade")
        .says(&format!("this one is signed by {second}"));
    world.write_set_with(
        "signatures: {keyring: keys.asc}\n",
        &[format!("helm:./{name}")],
    );
    world
        .refuses("sync")
        .says(&format!("this one is signed by {second}"));
    world.run("upgrade --accept-signer").ok();
    assert!(world.read("plugins.lock").contains(&second));
}

#[test]
#[ignore = "needs GnuPG"]
fn a_set_can_require_signatures_and_a_revoked_key_vouches_for_nothing() {
    let world = World::new();
    let script = "set -e; export GNUPGHOME=$(mktemp -d); trap 'gpgconf --kill all' EXIT
        gpg --batch --quiet --passphrase '' --quick-generate-key k@example.com ed25519 sign never; gpg --export > good.pub
        printf 'name: p\\n\\n...\\nfiles:\\n  p.tgz: sha256:%s\\n' $0 | gpg --clearsign > signed
        sed 's/^:-/-/' $GNUPGHOME/openpgp-revocs.d/* | gpg --batch --quiet --import; gpg --export > revoked.pub
        cat good.pub revoked.pub > both.pub";
    let archive = helm_plugin("p", "1.0.0", "").tar_gz();
    Outcome::of(
        world
            .program("sh")
            .args(["-c", script, &plugset_testkit::sha256(&archive)]),
    )
    .ok();
    let entry = format!("helm:{}", world.server.put("/p.tgz", archive));
    world.write_set_with(
        "signatures: {require: true, keyring: good.pub}\n",
        &[
            &entry,
            &format!("helm:{}", world.publish_helm("g", "1.0.0", "")),
        ],
    );
    world
        .refuses("sync")
        .says("there is no `.prov` file")
        .says("a repository or directory cannot have one");
    world.server.put("/p.tgz.prov", world.read("signed"));
    // Before the plugin is locked, and after.
    for _ in 0..2 {
        for keyring in ["revoked.pub", "both.pub"] {
            world.write_set_with(
                &format!("signatures: {{require: true, keyring: {keyring}}}\n"),
                &[&entry],
            );
            world.refuses("sync").says("is revoked");
        }
        world.write_set_with(
            "signatures: {require: true, keyring: good.pub}\n",
            &[&entry],
        );
        world.run("sync").ok();
    }
}
