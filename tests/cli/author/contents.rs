//! What `pack` ships, what it holds back, and what it says of both.

use plugset_testkit::{Files, Outcome, Repo, Sandbox};

use crate::sandbox;

/// The bytes of every archive in `dir`, with each tar inflated. A zip shows its names as it is.
fn shipped(sandbox: &Sandbox, dir: &str) -> String {
    let mut bytes = Vec::new();
    for entry in sandbox.path(dir).read_dir().unwrap() {
        let content = std::fs::read(entry.unwrap().path()).unwrap();
        if content.starts_with(b"\x1f\x8b") {
            std::io::copy(
                &mut flate2::read::GzDecoder::new(content.as_slice()),
                &mut bytes,
            )
            .unwrap();
        } else {
            bytes.extend(content);
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn no_host_gets_a_private_key_and_a_mention_of_one_is_no_key() {
    let key = rcgen::KeyPair::generate().unwrap();
    let account =
        serde_json::json!({"type": "service_account", "private_key": key.serialize_pem()});
    let keys = [
        ("LICENSE.held", key.serialize_pem().into_bytes()),
        ("deep/held.bin", key.serialize_der()),
        ("held.json", account.to_string().into_bytes()),
    ];
    for host in ["helm", "kubectl", "restish", "grafana"] {
        let sandbox = sandbox();
        sandbox.run(&format!("new {host} demo --dir p")).ok();
        keys.iter()
            .for_each(|(name, content)| drop(sandbox.write(&format!("p/{name}"), content)));
        sandbox.write(
            "p/LICENSE.mention",
            "-----BEGIN PRIVATE KEY-----\nMIIEvQ...\n-----END PRIVATE KEY-----\n",
        );
        sandbox.write("p/LICENSE.public", key.public_key_pem());
        let said = sandbox.run("pack p").ok().stderr;
        assert!(
            keys.iter()
                .all(|(name, _)| said.contains(&format!("leaving out `{name}`: it holds"))),
            "{said}"
        );
        let shipped = shipped(&sandbox, "release");
        assert!(!shipped.contains("held"), "{host}");
        assert!(
            shipped.contains("LICENSE.mention") && shipped.contains("LICENSE.public"),
            "{host}"
        );
    }
}

#[test]
#[ignore = "needs gpg"]
fn the_files_that_sign_a_release_are_not_in_it_under_any_name() {
    let sandbox = sandbox();
    sandbox.run("new helm p").ok();
    let script = "trap 'gpgconf --kill gpg-agent' EXIT; set -e; cd p; echo 'a word' >held.txt
        gpg='gpg --batch --pinentry-mode loopback --passphrase-file held.txt'
        $gpg --quick-gen-key release@example.com ed25519 sign never
        $gpg --export-secret-keys >held.gpg; $gpg --export >public.gpg; $gpg --armor --export-secret-keys >held.asc
        cp \"$(gpgconf --list-dirs homedir)\"/private-keys-v1.d/*.key held.key
        ln held.txt held-hard; ln -s held.txt held-soft; cp held.txt held-copy; ln -s p ../other";
    Outcome::of(sandbox.program("sh").args(["-c", script])).ok();
    let sign =
        "pack p --sign --key release@example.com --keyring ./other/held.gpg --passphrase-file";
    for (output, passphrase_file) in [("named", "other/../p/held-soft"), ("piped", "-")] {
        let line = format!("{sign} {passphrase_file} -o {output}");
        let mut command = sandbox.command(&line.split(' ').collect::<Vec<_>>());
        let said = Outcome::with_input(&mut command, b"a word\n").ok().stderr;
        assert_eq!(
            said.matches("warning: leaving out `held").count(),
            7,
            "{said}"
        );
        let shipped = shipped(&sandbox, output);
        assert!(
            shipped.contains("public.gpg")
                && !shipped.contains("held")
                && !shipped.contains("a word")
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn ignored_files_that_are_shipped_are_named_and_git_runs_nothing() {
    let sandbox = sandbox();
    sandbox.run("new helm p --dir repo/p").ok();
    let repo = Repo::init(&sandbox.path("repo"));
    repo.commit(
        &Files::new()
            .file(".gitignore", "*.log\n!kept.log\nbuild/\n")
            .file("p/.gitignore", "/notes\n"),
    );
    repo.git(&[
        "config",
        "core.fsmonitor",
        &format!("touch {}", sandbox.path("ran").display()),
    ]);
    sandbox.write("repo/.git/info/exclude", "mine\n");
    for name in [
        "a.log",
        "kept.log",
        "build/tool",
        "notes",
        "sub/notes",
        "mine",
        "excluded.log",
    ] {
        sandbox.write(&format!("repo/p/{name}"), name);
    }
    sandbox
        .run("pack repo/p --exclude excluded.log")
        .ok()
        .says("git ignores: a.log, build/tool, mine, notes;");
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn what_is_left_out_unasked_is_named_and_can_be_included() {
    let sandbox = sandbox();
    sandbox.run("new helm p").ok();
    Files::new()
        .file("node_modules/lib/index.js", "")
        .file(".env", "")
        .write_to(&sandbox.path("p"));
    sandbox
        .run("pack p")
        .ok()
        .says("leaving out .env, node_modules; --include");
    assert!(!shipped(&sandbox, "release").contains("node_modules"));
    sandbox
        .run("pack p --include node_modules")
        .ok()
        .says("leaving out .env;");
    assert!(shipped(&sandbox, "release").contains("node_modules/lib/index.js"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn checksums_cover_every_release_in_the_directory() {
    let sandbox = sandbox();
    for name in ["a", "b"] {
        sandbox.run(&format!("new helm {name}")).ok();
        sandbox.run(&format!("pack {name}")).ok();
    }
    sandbox.write("a/more", "");
    std::fs::remove_file(sandbox.path("release/b-0.1.0-helm3.tgz")).unwrap();
    sandbox
        .run("pack a")
        .ok()
        .says("no longer lists `b-0.1.0-helm3.tgz`");
    let line = |name: &str| {
        format!(
            "{}  {name}\n",
            plugset_testkit::sha256(std::fs::read(sandbox.path("release").join(name)).unwrap())
        )
    };
    let lines = ["a-0.1.0-helm3.tgz", "a-0.1.0.tgz", "b-0.1.0.tgz"].map(line);
    assert_eq!(sandbox.read("release/checksums.txt"), lines.concat());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_lfs_pointer_is_not_packed_in_silence() {
    let sandbox = sandbox();
    sandbox.run("new helm p").ok();
    let pointer = format!(
        "version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 9\n",
        "a".repeat(64)
    );
    sandbox.write("p/logo.png", &pointer);
    sandbox
        .run("pack p")
        .ok()
        .says("warning: `logo.png` is a Git LFS pointer");
    sandbox.write("p/p.sh", &pointer);
    sandbox
        .run("pack p")
        .exits(1)
        .says("is a Git LFS pointer, so it cannot start");
}
