//! Proxy routes. A data source takes the first whose path is a prefix of the request's.

use std::collections::HashMap;

use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::Node;

use crate::lint::rules;

const METHODS: [&str; 9] = [
    "GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "CONNECT", "TRACE",
];

/// The paths of earlier routes as a trie, so that finding the prefixes of a path takes one walk along it.
#[derive(Default)]
struct Earlier<'a> {
    edges: HashMap<(usize, u8), usize>,
    /// The path that ends at a node, for a method.
    ends: HashMap<(usize, &'a str), &'a str>,
}

impl<'a> Earlier<'a> {
    /// Adds a route, and gives the path of an earlier one that takes all its requests.
    fn add(&mut self, path: &'a str, method: &'a str) -> Option<&'a str> {
        let (mut node, mut hider) = (0, None);
        for byte in path.bytes().map(Some).chain([None]) {
            hider = hider.or_else(|| {
                self.ends
                    .get(&(node, "*"))
                    .or(self.ends.get(&(node, method)))
                    .copied()
            });
            let next = self.edges.len() + 1;
            node = byte.map_or(node, |byte| *self.edges.entry((node, byte)).or_insert(next));
        }
        self.ends.entry((node, method)).or_insert(path);
        hider
    }
}

pub(super) fn check(root: &Node, check: &mut Check) {
    let is_data_source = root.word("type") == "datasource";
    let mut earlier = Earlier::default();
    for route in root
        .list("routes")
        .iter()
        .filter(|route| !route.entries().is_empty())
    {
        match route.field("jwtTokenAuth").text("url") {
            Some((node, url)) if url.contains("{{") => {
                check.report(
                    rules::SCHEMA_GAP,
                    node,
                    "a template is valid here, though the schema wants a plain URL",
                );
            }
            Some((node, url)) => super::info::absolute_url(node, url, check),
            None => {}
        }
        if !is_data_source {
            continue;
        }
        let method = Some(route.word("method"))
            .filter(|method| !method.is_empty())
            .unwrap_or("*");
        if let Some(node) = route
            .field("method")
            .filter(|_| method != "*" && !METHODS.contains(&method))
        {
            check
                .report(
                    rules::ROUTE,
                    node,
                    format!("no request has the method `{method}`"),
                )
                .suggest(method, METHODS)
                .help("give one method in capitals, or `*`; a list is not split");
        }
        if let Some(hider) = earlier.add(route.word("path"), method) {
            let message =
                format!("this route is never used: the earlier path `{hider}` takes its requests");
            check
                .report(rules::ROUTE, route.field("path").unwrap_or(route), message)
                .help("put the longer path first");
        }
    }
}
