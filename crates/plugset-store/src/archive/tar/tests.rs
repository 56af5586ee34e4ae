use ::tar::{Builder, EntryType, Header};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::archive::ArchiveError;
use crate::archive::tests::unpacked;
use crate::tree::Node;

/// One header and its data. `size` is what the header claims.
fn raw(kind: u8, name: &[u8], size: usize, data: &[u8]) -> Vec<u8> {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name);
    header.set_entry_type(EntryType::new(kind));
    header.set_size(size as u64);
    header.set_cksum();
    let mut bytes = [header.as_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

fn file(name: &[u8], data: &[u8]) -> Vec<u8> {
    raw(b'0', name, data.len(), data)
}

fn pax(records: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    builder
        .append_pax_extensions(records.iter().map(|(key, value)| (*key, value.as_bytes())))
        .unwrap();
    builder.get_ref().clone()
}

fn archive(entries: &[Vec<u8>]) -> Vec<u8> {
    [entries.concat(), vec![0; 1024]].concat()
}

/// Each file as `name=content`, and each link as `name->target`.
fn listing(entries: &[Vec<u8>]) -> Result<Vec<String>, ArchiveError> {
    let (_store, result) = unpacked(&archive(entries));
    let describe = |(path, node): (&str, &Node)| match node {
        Node::File(file) => format!("{path}={}", file.read(99).unwrap().escape_ascii()),
        Node::Link(target) => format!("{path}->{target}"),
        Node::Dir => format!("{path}/"),
    };
    Ok(result?.tree.iter().map(describe).collect())
}

fn sparse(size: &str, count: &str, map: &str) -> Vec<u8> {
    pax(&[
        ("GNU.sparse.size", size),
        ("GNU.sparse.numblocks", count),
        ("GNU.sparse.map", map),
    ])
}

/// A file of five bytes in format 1.0, of which `ab` is stored.
fn sparse_1_0(map: &str) -> Vec<Vec<u8>> {
    let records = [
        ("major", "1"),
        ("minor", "0"),
        ("name", "real"),
        ("realsize", "5"),
    ];
    let records = records.map(|(key, value)| (format!("GNU.sparse.{key}"), value));
    let records = records
        .each_ref()
        .map(|(key, value)| (key.as_str(), *value));
    vec![
        pax(&records),
        file(
            b"GNUSparseFile.0/real",
            format!("{map:\0<512}ab").as_bytes(),
        ),
    ]
}

#[test]
fn holes_may_come_first_between_and_last() {
    assert_eq!(
        listing(&sparse_1_0("2\n1\n1\n3\n1\n")).unwrap(),
        [r"real=\x00a\x00b\x00"]
    );
    assert_eq!(
        listing(&[sparse("3", "3", "0,0,1,0,2,1"), file(b"f", b"a")]).unwrap(),
        [r"f=\x00\x00a"]
    );
    assert_eq!(
        listing(&[sparse("1", "0", ""), file(b"f", b"")]).unwrap(),
        [r"f=\x00"]
    );
}

#[test]
fn a_bad_sparse_map_is_refused() {
    let huge = u64::MAX;
    let maps = [
        "1\n0\n1\n",
        "1\n0\n3\n",
        "1\n4\n2\n",
        "2\n3\n1\n1\n1\n",
        "2\n0\n2\n",
        "x\n",
        "1\n-1\n2\n",
        "",
    ];
    for map in maps
        .map(str::to_owned)
        .into_iter()
        .chain([format!("{huge}\n"), format!("1\n{huge}\n2\n")])
    {
        assert!(
            matches!(listing(&sparse_1_0(&map)), Err(ArchiveError::Damaged(_))),
            "{map:?}"
        );
    }
    for header in [
        sparse("5", "2", "0,2"),
        sparse("5", "1", "0,2,4"),
        pax(&[("GNU.sparse.major", "2")]),
    ] {
        assert!(matches!(
            listing(&[header, file(b"f", b"ab")]),
            Err(ArchiveError::Damaged(_))
        ));
    }
    let vast = sparse(&huge.to_string(), "1", "0,2");
    assert!(matches!(
        listing(&[vast, file(b"f", b"ab")]),
        Err(ArchiveError::TooLarge)
    ));
}

#[test]
fn pax_records_are_split_by_their_lengths_and_the_last_one_counts() {
    let attribute = ("SCHILY.xattr.user.note", "a\n13 path=evil\n\nb");
    let records = pax(&[
        attribute,
        ("path", "first"),
        ("path", "right"),
        ("size", "2"),
    ]);
    let link = [
        pax(&[attribute, ("linkpath", "right"), ("path", "")]),
        raw(b'2', b"soft", 0, b""),
    ]
    .concat();
    assert_eq!(
        listing(&[records, raw(b'0', b"short", 0, b"ab"), link]).unwrap(),
        ["right=ab", "soft->right"]
    );
    let malformed = raw(b'x', b"x", 9, b"99 path=\n");
    assert!(matches!(
        listing(&[malformed, file(b"f", b"")]),
        Err(ArchiveError::Damaged(_))
    ));
}

#[test]
fn no_entry_is_dropped_in_silence() {
    let global = raw(b'g', b"pax_global_header", 13, b"13 comment=a\n");
    let sized_dir = raw(b'5', b"d/", 512, b"");
    assert_eq!(
        listing(&[global, sized_dir, file(b"d/empty", b"")]).unwrap(),
        ["d/", "d/empty="]
    );
    assert!(matches!(
        listing(&[raw(b'M', b"f", 1, b"a")]),
        Err(ArchiveError::UnknownEntry { kind: 'M', .. })
    ));
    assert!(matches!(
        listing(&[file(b"a", b""), vec![0; 512], file(b"b", b"")]),
        Err(ArchiveError::Damaged(_))
    ));
    assert!(matches!(
        listing(&[file(b"\xe9", b"1"), file(b"\xe8", b"2")]),
        Err(ArchiveError::NamesCollide(_))
    ));
}

#[test]
fn a_tar_that_is_cut_anywhere_is_refused() {
    let entries = [vec![file(b"a", b"text")], sparse_1_0("1\n0\n2\n")].concat();
    let whole = entries.concat();
    for cut in (512..=whole.len()).step_by(128) {
        assert!(
            matches!(unpacked(&whole[..cut]).1, Err(ArchiveError::Damaged(_))),
            "cut at {cut}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_sparse_map_gives_a_file_of_its_size_or_an_error(map in "[0-3]\n([0-5]\n){0,6}") {
        let (_store, result) = unpacked(&archive(&sparse_1_0(&map)));
        match result {
            Ok(found) => {
                let mut bytes = found.tree.file("real").unwrap().read(99).unwrap();
                prop_assert_eq!(bytes.len(), 5);
                bytes.retain(|byte| *byte != 0);
                prop_assert_eq!(bytes, b"ab");
            }
            Err(error) => prop_assert!(matches!(error, ArchiveError::Damaged(_))),
        }
    }
}
