//! The manual points only at things that exist.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

pub fn files(dir: &str, extension: &str) -> Vec<PathBuf> {
    let (mut found, mut pending) = (
        Vec::new(),
        vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(dir)],
    );
    while let Some(path) = pending.pop() {
        match path.read_dir() {
            Ok(children) => pending.extend(children.map(|child| child.unwrap().path())),
            Err(_) => found.extend(
                Some(path).filter(|path| path.extension().is_some_and(|each| each == extension)),
            ),
        }
    }
    assert!(!found.is_empty(), "{dir} has no such file");
    found
}

fn has_heading(page: &str, anchor: &str) -> bool {
    let slug = |line: &str| {
        line.trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            .replace(['`', '.'], "")
    };
    page.lines()
        .any(|line| line.starts_with('#') && slug(line) == anchor)
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    for page in ["README.md", "ARCHITECTURE.md", "docs"]
        .into_iter()
        .flat_map(|path| files(path, "md"))
    {
        let text = read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{}: {link}", page.display());
            assert!(
                anchor.is_empty() || has_heading(&read_to_string(target).unwrap(), anchor),
                "{page:?}: {link}"
            );
        }
    }
}

#[test]
fn every_guarantee_names_a_test_that_exists() {
    let sources = [files("tests", "rs"), files("crates", "rs")].concat();
    let code: String = sources
        .iter()
        .map(|path| read_to_string(path).unwrap())
        .collect();
    let page = read_to_string(&files("docs/guarantee-tests.md", "md")[0]).unwrap();
    let names: Vec<_> = page
        .split('`')
        .skip(1)
        .step_by(2)
        .filter(|span| span.contains('_'))
        .collect();
    assert!(!names.is_empty());
    for name in names {
        assert!(
            code.contains(&format!("fn {name}(")),
            "no test is called {name}"
        );
    }
}
