//! Krew manifests, alone and with their archives.

use plugset_testkit::{Files, Server, sha256};

use super::{KREW, assert_edits, found};
use crate::sandbox;

const SELECTOR: &str = "{ matchLabels: { os: linux } }";
const SUM: &str = "abababababababababababababababababababababababababababababababab";
const URI: &str = "https://example.com/demo.tar.gz";

#[test]
fn what_krew_refuses_is_an_error_even_where_its_documents_allow_it() {
    assert_edits(
        "demo.yaml",
        KREW,
        &[],
        &[
            ("demo", "demo", ""),
            ("v1alpha2", "v1alpha1", "error krew/kind /apiVersion"),
            ("name: demo", "name: con", "error krew/name /metadata/name"),
            (
                "name: demo",
                "name: [demo]",
                "error krew/type /metadata/name",
            ),
            ("v1.0.0", "1.0.0", "error krew/version /spec/version"),
            ("  version: v1.0.0\n", "", "error krew/missing /spec"),
            (
                "A demo",
                "|\n    A demo",
                "error krew/short-description /spec/shortDescription",
            ),
            (
                "demo.tar",
                "demo-{arch}.tar",
                "error krew/uri /spec/platforms/0/uri",
            ),
            ("https", "ftp", "error krew/uri /spec/platforms/0/uri"),
            (
                "abab",
                "ABAB",
                "error krew/checksum /spec/platforms/0/sha256",
            ),
            (
                SUM,
                &"1".repeat(64),
                "error krew/checksum /spec/platforms/0/sha256",
            ),
            (
                ", to: .",
                "",
                "error krew/missing /spec/platforms/0/files/0",
            ),
            (
                "to: .",
                "to: lib/",
                "error krew/move /spec/platforms/0/files/0/to",
            ),
            (
                "to: .",
                "to: ../x",
                "error krew/move /spec/platforms/0/files/0/to",
            ),
            ("to: .", "to: /lib", ""),
            (
                "pkg/*",
                "{a,b}",
                "error krew/move /spec/platforms/0/files/0/from",
            ),
            (
                "pkg/*",
                "[",
                "error krew/move /spec/platforms/0/files/0/from",
            ),
            (
                "[{ from: \"pkg/*\", to: . }]",
                "[]",
                "error krew/move /spec/platforms/0/files",
            ),
            (
                "bin: demo",
                "bin: ../demo",
                "error krew/bin /spec/platforms/0/bin",
            ),
        ],
    );
}

#[test]
fn what_only_the_index_refuses_is_a_warning() {
    assert_edits(
        "demo.yaml",
        KREW,
        &[],
        &[
            (
                "name: demo",
                "name: other",
                "warning krew/file-name /metadata/name",
            ),
            ("https", "http", "warning krew/url /spec/platforms/0/uri"),
            (
                "pkg/*",
                "**/demo",
                "warning krew/glob /spec/platforms/0/files/0/from",
            ),
            (
                "  version",
                "  homepgae: x\n  version",
                "warning krew/unknown-key /spec/homepgae",
            ),
            (
                "kind: Plugin",
                "kind: []\nkind: Plugin",
                "warning file/repeated-key /kind",
            ),
            ("kind:", "Kind:", "warning file/key-case"),
            (
                "bin: demo",
                "bin: demo\n---\na: b",
                "warning file/trailing-text",
            ),
            (
                "A demo",
                &"long ".repeat(11),
                "note krew/truncated /spec/shortDescription",
            ),
        ],
    );
}

#[test]
fn selectors() {
    let at = "/spec/platforms/0/selector";
    let expression = |text: &str| format!("{{ matchExpressions: [{{ key: arch, {text} }}] }}");
    let second = |selector: &str| {
        format!(
            "bin: demo\n    - {{ selector: {selector}, uri: '{URI}', sha256: {SUM}, bin: demo }}"
        )
    };
    assert_edits(
        "demo.yaml",
        KREW,
        &[],
        &[
            ("os: linux", "arch: 386", ""),
            (SELECTOR, "{}", &format!("error krew/selector {at}")),
            (
                "os: linux",
                "cpu: arm",
                &format!("error krew/selector {at}/matchLabels/cpu"),
            ),
            (
                "os: linux",
                "arch: x86_64",
                &format!("warning krew/dead-selector {at}/matchLabels/arch"),
            ),
            (
                "os: linux",
                "os: freebsd",
                &format!("warning krew/dead-selector {at}"),
            ),
            (
                SELECTOR,
                &expression("operator: in, values: [arm]"),
                &format!("error krew/selector {at}/matchExpressions/0/operator"),
            ),
            (
                SELECTOR,
                &expression("operator: NotIn"),
                &format!("error krew/selector {at}/matchExpressions/0/operator"),
            ),
            (
                SELECTOR,
                &expression("operator: DoesNotExist"),
                &format!("warning krew/dead-selector {at}"),
            ),
            ("bin: demo", &second("{ matchLabels: { os: darwin } }"), ""),
            (
                "bin: demo",
                &second(&expression("operator: In, values: [arm64]")),
                "warning krew/overlap /spec/platforms/1/selector",
            ),
        ],
    );
}

#[test]
fn download_tries_the_checksum_the_moves_bin_and_the_licence() {
    let (sandbox, server) = (sandbox(), Server::start());
    let bare = || Files::new().script("pkg/demo", "");
    let whole = || bare().file("pkg/LICENSE", "");
    let cases = [
        (whole().tar_gz(), ""),
        (whole().zip(), ""),
        (whole().tar(), "error krew/download uri"),
        (
            whole().link("pkg/alias", "demo").tar_gz(),
            "error krew/download uri",
        ),
        (whole().under("top").tar_gz(), "error krew/move files"),
        (
            whole().file("pkg/demo", "").tar_gz(),
            "error file/not-runnable bin",
        ),
        (
            Files::new().file("pkg/LICENSE", "").tar_gz(),
            "error krew/bin bin",
        ),
        (bare().tar_gz(), "warning krew/license files"),
    ];
    let try_with = |uri: &str, sum: &str| {
        sandbox.write("demo.yaml", KREW.replace(URI, uri).replace(SUM, sum));
        found(&sandbox, "--download demo.yaml").replace("/spec/platforms/0/", "")
    };
    for (archive, expected) in &cases {
        assert_eq!(
            try_with(&server.put("/demo", archive), &sha256(archive)),
            *expected
        );
    }
    assert_eq!(
        try_with(&server.put("/demo", &cases[0].0), SUM),
        "error krew/checksum sha256"
    );
    assert_eq!(
        try_with(&server.url("/gone"), SUM),
        "error krew/download uri"
    );
    server.take_requests();
    assert_eq!(found(&sandbox, "demo.yaml"), "");
    assert!(
        server.take_requests().is_empty(),
        "lint fetched without --download"
    );
}
