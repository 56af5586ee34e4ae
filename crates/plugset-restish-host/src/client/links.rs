//! The links of a response: its `Link` headers, and those that HAL, JSON:API and Siren put in a body.

use std::collections::BTreeMap;

use plugset_restish::Value;

use super::send::Response;

impl Response {
    /// Absolute URLs by relation. The first of a relation wins.
    pub fn links(&self) -> BTreeMap<String, Value> {
        let of_headers = self
            .headers
            .get("Link")
            .into_iter()
            .flatten()
            .flat_map(|header| in_header(header));
        let mut links = BTreeMap::new();
        for (relation, target) in of_headers.chain(in_body(&self.body)) {
            if let Ok(url) = self.url.join(target) {
                links
                    .entry(relation.to_owned())
                    .or_insert_with(|| url.as_str().into());
            }
        }
        links
    }
}

/// Each `<target>; rel="a b"` in a header.
fn in_header(header: &str) -> impl Iterator<Item = (&str, &str)> {
    header
        .split('<')
        .filter_map(|link| link.split_once('>'))
        .flat_map(|(target, parameters)| {
            let mut parameters = parameters
                .split(';')
                .filter_map(|parameter| parameter.split_once('='));
            let relations = parameters
                .find(|(name, _)| name.trim().eq_ignore_ascii_case("rel"))
                .map_or("", |(_, value)| value);
            relations
                .split([' ', '"', ',', '\t'])
                .filter(|word| !word.is_empty())
                .map(move |relation| (relation, target))
        })
}

fn in_body(body: &Value) -> Vec<(&str, &str)> {
    let is_json_api = ["data", "errors", "jsonapi"]
        .iter()
        .any(|name| !body[*name].is_null());
    let mut found = Vec::new();
    for links in [&body["_links"]]
        .into_iter()
        .chain(is_json_api.then(|| &body["links"]))
    {
        if let Value::Map(links) = links {
            found.extend(
                links
                    .iter()
                    .filter_map(|(relation, link)| Some((relation.as_str(), target(link)?))),
            );
        }
    }
    for link in items(&body["links"]) {
        found.extend(
            items(&link["rel"])
                .iter()
                .filter_map(|relation| relation.as_str().zip(link["href"].as_str())),
        );
    }
    found.extend(
        body["@id"]
            .as_str()
            .or(body["self"].as_str())
            .map(|target| ("self", target)),
    );
    found
}

fn target(link: &Value) -> Option<&str> {
    let link = items(link).first()?;
    link.as_str().or(link["href"].as_str())
}

/// A list's items, or else the value alone.
fn items(value: &Value) -> &[Value] {
    if let Value::List(items) = value {
        items
    } else {
        std::slice::from_ref(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_come_from_headers_and_bodies() {
        let header = r#"</p?a=1,2>; title="x"; REL="next last", <s.json>;rel=describedby, <none>"#;
        assert_eq!(
            in_header(header).collect::<Vec<_>>(),
            [
                ("next", "/p?a=1,2"),
                ("last", "/p?a=1,2"),
                ("describedby", "s.json")
            ]
        );
        for body in [
            r#"{"_links": {"next": [{"href": "/n"}]}}"#,
            r#"{"data": [], "links": {"next": "/n", "prev": null}}"#,
            r#"{"class": ["a"], "links": [{"rel": ["next"], "href": "/n"}]}"#,
        ] {
            assert_eq!(
                in_body(&Value::from_json(body.as_bytes()).unwrap()),
                [("next", "/n")],
                "{body}"
            );
        }
    }
}
