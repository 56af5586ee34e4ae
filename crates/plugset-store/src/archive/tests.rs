use std::io::{Cursor, Seek};

use plugset_manifest::paths::Real;
use plugset_testkit::Files;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::place::{LinkMode, Placer};
use crate::tree::Node;

pub(super) fn unpacked(mut bytes: &[u8]) -> (tempfile::TempDir, Result<Unpacked, ArchiveError>) {
    let store = tempfile::tempdir().unwrap();
    let result = unpack(&mut bytes, store.path(), |rest| {
        let mut file = tempfile::tempfile()?;
        io::copy(rest, &mut file)?;
        file.rewind().map(|()| file)
    });
    (store, result)
}

fn sample() -> Tree {
    let mut tree = Tree::default();
    tree.write("bin/tool", "#!/bin/sh\n", true).unwrap();
    tree.write(&format!("{}/caf\u{e9}", "long/".repeat(40)), "text", false)
        .unwrap();
    tree.insert("tool", Node::Link("bin/tool".to_owned()))
        .unwrap();
    tree
}

#[test]
fn each_format_is_told_from_its_bytes_and_round_trips() {
    let (mut tar, mut tar_gz, mut zip) = (Vec::new(), Vec::new(), Cursor::new(Vec::new()));
    write_tar(&sample(), &mut tar).unwrap();
    write_tar_gz(&sample(), &mut tar_gz).unwrap();
    write_zip(&sample(), &mut zip).unwrap();
    let padded = [tar_gz.clone(), vec![0; 600]].concat();
    for (bytes, format) in [
        (tar, Format::Tar),
        (tar_gz, Format::TarGz),
        (padded, Format::TarGz),
        (zip.into_inner(), Format::Zip),
    ] {
        let found = unpacked(&bytes).1.unwrap();
        assert_eq!((found.format, found.tree), (format, sample()));
    }
    let script = format!("#!/bin/sh\n{}", "#".repeat(2000));
    let (_store, bare) = unpacked(script.as_bytes());
    assert_eq!(
        bare.unwrap().bare_executable().unwrap().read(9999).unwrap(),
        script.as_bytes()
    );
}

/// The samples are from the `xz`, `bzip2` and `zstd` programs.
#[test]
fn each_compression_is_read_and_damage_to_it_is_noticed() {
    let gzip = Files::new().file("a", "text\n").tar_gz();
    let with_more = [&gzip[..], b"a signature"].concat();
    let samples: [&[u8]; 3] = [
        include_bytes!("samples/a.tar.xz"),
        include_bytes!("samples/a.tar.bz2"),
        include_bytes!("samples/a.tar.zst"),
    ];
    for bytes in samples.into_iter().chain([&with_more[..]]) {
        let (_store, found) = unpacked(bytes);
        assert_eq!(
            found.unwrap().tree.file("a").unwrap().read(99).unwrap(),
            b"text\n"
        );
    }
    for bytes in samples {
        let mut flipped = bytes.to_vec();
        flipped[bytes.len() / 2] ^= 0x55;
        assert!(unpacked(&flipped).1.is_err());
        assert!(unpacked(&bytes[..bytes.len() - 3]).1.is_err());
    }
}

#[test]
fn what_is_no_archive_is_named() {
    assert!(matches!(
        unpacked(b"\n<!DOCTYPE html><html>Sign in").1,
        Err(ArchiveError::WebPage)
    ));
    assert!(matches!(
        unpacked(b"BZh91AY").1,
        Err(ArchiveError::Damaged(_))
    ));
    assert!(matches!(unpacked(b"").1, Err(ArchiveError::Empty)));
    let whole = Files::new().file("a", "text".repeat(500)).tar_gz();
    for cut in [whole.len() / 2, whole.len() - 3] {
        assert!(
            matches!(unpacked(&whole[..cut]).1, Err(ArchiveError::Damaged(_))),
            "cut at {cut}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    #[cfg_attr(windows, ignore = "needs links")]
    fn no_archive_writes_or_links_outside_its_directory(
        entries in prop::collection::vec(("/?((a|b|\\.\\.)/){0,2}[abc]", prop::option::of("/?((a|b|\\.\\.)/){0,2}(a|\\.\\.|\\.)")), 1..5),
        zip: bool,
    ) {
        let mut files = Files::new();
        for (name, target) in entries.iter().collect::<std::collections::BTreeSet<_>>().into_iter().cloned().collect::<std::collections::BTreeMap<_, _>>() {
            files = match target {
                Some(target) => files.link(&name, &target),
                None => files.file(&name, "x"),
            };
        }
        let (_store, result) = unpacked(&if zip { files.zip() } else { files.tar_gz() });
        if let Some(tree) = result.ok().map(|found| found.tree).filter(|tree| tree.check_links().is_ok()) {
            let outer = tempfile::tempdir().unwrap();
            let plugin = outer.path().real().unwrap().join("plugin");
            Placer::new(LinkMode::Copy).tree(&tree, &plugin).unwrap();
            prop_assert_eq!(crate::files::children(outer.path()).unwrap().len(), 1);
            for (path, _) in tree.iter() {
                prop_assert!(plugin.join(path).real().map_or(true, |real| real.starts_with(&plugin)), "{}", path);
            }
        }
    }
}
