//! Input past a limit is refused, within a small amount of memory.

use std::io::Write;

use plugset_testkit::{Files, Outcome, Reply};

use super::shell;
use crate::world::{World, helm_plugin};

/// Runs plugset with 256 MiB for its data. macOS does not enforce this.
fn capped(world: &World, line: &str) -> Outcome {
    shell(world, &format!("ulimit -d 262144; exec \"$0\" {line}"))
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn documents_past_a_limit_are_refused() {
    let world = World::new();
    let aliases: String = (1..40)
        .map(|level| {
            format!(
                "a{level}: &a{level} [{}]\n",
                format!("*a{}, ", level - 1).repeat(9)
            )
        })
        .collect();
    let cases = [
        ("#".repeat(5 << 20), "larger than the limit of 4 MiB"),
        (
            format!("a: {}", "[".repeat(100_000)),
            "deeper than the limit of 64 levels",
        ),
        (
            format!("a: [{}]", "1,".repeat(2_000_000)),
            "more than the limit of 500000 values",
        ),
        ("- ".repeat(100_000), "deeper than the limit of 64 levels"),
        (
            format!("a0: &a0 [x]\n{aliases}"),
            "aliases expand past the limit of 16 MiB",
        ),
    ];
    for (text, message) in cases {
        world.write("plugins.yaml", &text);
        capped(&world, "sync")
            .exits(1)
            .says("plugins.yaml")
            .says(message);
        world.write_set(&["helm:./p", "kubectl:./p/plugin.yaml"]);
        world.write("p/plugin.yaml", &text);
        assert_eq!(
            capped(&world, "sync")
                .exits(1)
                .stderr
                .matches(message)
                .count(),
            2
        );
    }
    world.write("p/plugin.json", format!("[{}1]", "1,".repeat(2_000_000)));
    world.write_set(&["grafana:./p"]);
    capped(&world, "sync")
        .exits(1)
        .says("more than the limit of 500000 values");
    world.write_set(&["kubectl:./endless.yaml"]);
    Files::new()
        .link("endless.yaml", "/dev/zero")
        .write_to(&world.path(""));
    capped(&world, "sync")
        .exits(1)
        .says("larger than the limit");
    std::fs::File::create(world.path("plugins.lock"))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    capped(&world, "sync")
        .exits(1)
        .says("larger than the limit of 32 MiB");
}

/// A gzipped tar of headers, each of a kind, name and claimed size, and followed by `padding` zeros.
fn headers(
    entries: impl Iterator<Item = (tar::EntryType, String, u64)>,
    padding: usize,
) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    for (kind, name, size) in entries {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_path(name).unwrap();
        header.set_size(size);
        header.set_cksum();
        out.write_all(header.as_bytes())
            .and_then(|()| out.write_all(&vec![0; padding]))
            .unwrap();
    }
    out.finish().unwrap()
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn archives_past_a_limit_are_refused() {
    use tar::EntryType::{Directory, GNULongName, Regular};
    let world = World::new();
    let one = |kind, size| std::iter::once((kind, "x".to_owned(), size));
    let cases = [
        (
            headers(one(Regular, 9 << 30), 1024),
            "more than the limit of 8 GiB",
        ),
        (
            headers(
                (0..100_001).map(|number| (Directory, format!("{number}/a"), 0)),
                0,
            ),
            "more than the limit of 200000 entries",
        ),
        (
            headers(one(GNULongName, 4 << 30), 4 << 20),
            "headers are larger than the limit of 1 MiB",
        ),
        (
            Files::new().file(&("a/".repeat(200) + "a"), "").zip(),
            "longer than the limit of 4096 bytes or 128 levels",
        ),
    ];
    world.write_set(&["helm:./p.tgz"]);
    for (archive, message) in cases {
        world.write("p.tgz", archive);
        capped(&world, "sync")
            .exits(1)
            .says("helm:./p.tgz")
            .says(message);
        assert!(!world.path("root").exists());
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_archive_larger_than_the_memory_cap_streams_through() {
    let world = World::new();
    let mut archive = helm_plugin("p", "1.0.0", "").tar();
    archive.truncate(archive.len() - 1024);
    let mut start = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    start.write_all(&archive).unwrap();
    let big = headers(
        std::iter::once((tar::EntryType::Regular, "big".to_owned(), 96 << 20)),
        (96 << 20) + 1024,
    );
    world.write_set(&[format!(
        "helm:{}",
        world
            .server
            .put("/p.tgz", [start.finish().unwrap(), big].concat())
    )]);
    shell(&world, "ulimit -d 65536; exec \"$0\" sync").ok();
    assert_eq!(
        world.path("root/helm/p/big").metadata().unwrap().len(),
        96 << 20
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_reply_past_the_limit_is_refused() {
    let world = World::new();
    world.server.reply(
        "/api/plugins/a-panel/versions",
        Reply::ok(vec![b' '; 65 << 20]),
    );
    world.write_set(&["grafana:a-panel"]);
    capped(&world, "sync")
        .exits(1)
        .says("larger than the limit of 64 MiB");
}
