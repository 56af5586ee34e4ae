//! The manual's examples work, and what it shows is what plugset prints. See `docs/writing-the-manual.md`.

#![cfg(unix)]

mod page;
mod picture;
mod reference;
mod replay;
mod runner;
mod shown;
mod stand_ins;
mod terminal;
mod update;

use std::path::PathBuf;

use crate::docs::files;
use terminal::Tools;

/// The checks in `release/` run the examples of these pages.
const COVERED_BY_RELEASE_CHECKS: [&str; 3] =
    ["docs/install.md", "docs/releasing.md", "docs/recipes.md"];

/// The output of `plugset --help`, which [`reference`] checks.
const REFERENCE: &str = "docs/reference.md";

fn pages() -> Vec<PathBuf> {
    let is_checked_elsewhere = |path: &PathBuf| {
        path.ends_with(REFERENCE)
            || COVERED_BY_RELEASE_CHECKS
                .iter()
                .any(|page| path.ends_with(page))
    };
    let mut pages = [files("README.md", "md"), files("docs", "md")].concat();
    pages.retain(|path| !is_checked_elsewhere(path));
    pages.sort();
    pages
}

/// Replays each page that has something to run with `tools`, and reports all that fail.
fn check(pages: &[PathBuf], tools: Tools) {
    let _turn = update::take_turn();
    let (mut replayed, mut faults) = (0, Vec::new());
    for path in pages {
        let text = std::fs::read_to_string(path).unwrap();
        let checked = page::parse(&text).and_then(|steps| {
            if !steps.iter().any(|step| step.needs == tools) {
                return Ok(());
            }
            replayed += 1;
            update::hold(path, &replay::replay(&text, &steps, tools)?)
        });
        if let Err(fault) = checked {
            faults.push(format!("{}: {fault}", path.display()));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n\n"));
    assert!(replayed > 0, "no page has an example to run");
}

#[test]
fn every_example_works_and_prints_what_the_page_shows() {
    check(&pages(), Tools::Basic);
}

#[test]
#[ignore = "needs the stock tools and GnuPG"]
fn so_does_every_example_that_needs_a_stock_tool() {
    check(&pages(), Tools::Stock);
}
