//! The runner itself fails where it should.

use super::page::parse;
use super::replay::replay;
use super::terminal::Tools;
use super::update::difference;

fn fault_of(page: &str) -> Option<String> {
    match parse(page).and_then(|steps| replay(page, &steps, Tools::Basic)) {
        Ok(real) => difference(page, &real),
        Err(fault) => Some(fault),
    }
}

#[test]
fn a_wrong_or_unchecked_example_is_a_fault() {
    for (page, expected) in [
        ("```console\n$ echo new\nold\n```\n", "line 3 is stale"),
        ("```console\n$ echo unshown\n```\n", "line 3 is stale"),
        ("```console\nplugset list\n```\n", "starts with `$ `"),
        ("```sh\nplugset snyc\ntrue\n```\n", "exited with 2, not 0"),
        (
            "<!-- test: exits: 1 -->\n```sh\ntrue\n```\n",
            "with 0, not 1",
        ),
        ("```sh\nkubectl\n```\n", "exited with 127"),
        ("```bash\ntrue\n```\n", "no marker says why"),
        ("- Item\n  ```sh\n  true\n  ```\n", "no marker says why"),
        ("<!-- test: not run -->\n```yaml\n```\n", "is no marker"),
        ("<!-- test: not run: why -->\nText\n", "no block follows"),
        ("```sh\ntrue\n", "has no end"),
    ] {
        let fault = fault_of(page).unwrap_or_default();
        assert!(fault.contains(expected), "{page}gave {fault:?}");
    }
}

#[test]
fn a_page_is_one_shell_session() {
    let page = "<!-- test: step: mkdir inner; cd inner; export WORD=kept -->\n\
                <!-- test: file: note -->\n```text\nwritten\n```\n\
                ```console\n$ echo $WORD $PWD\nkept /home/you/work/inner\n$ cat note\nwritten\n```\n\
                <!-- test: not run: it would fail -->\n```sh\nfalse\n```\n";
    assert_eq!(fault_of(page), None);
}
