//! Kubernetes label selectors over the labels `os` and `arch`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Platform;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Selector {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub match_expressions: Vec<Expression>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub match_labels: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Expression {
    pub key: String,
    pub operator: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<String>,
}

fn label<'a>(platform: &'a Platform, key: &str) -> Option<&'a String> {
    match key {
        "os" => Some(&platform.os),
        "arch" => Some(&platform.arch),
        _ => None,
    }
}

impl Selector {
    /// The selector for exactly one platform.
    pub fn only(platform: &Platform) -> Self {
        let labels = [
            ("os".to_owned(), platform.os.clone()),
            ("arch".to_owned(), platform.arch.clone()),
        ];
        Self {
            match_labels: labels.into(),
            match_expressions: Vec::new(),
        }
    }

    /// The platform that this selector names, if it is of the form that [`Self::only`] gives.
    pub fn as_platform(&self) -> Option<Platform> {
        let platform: Platform = format!(
            "{}/{}",
            self.match_labels.get("os")?,
            self.match_labels.get("arch")?
        )
        .parse()
        .ok()?;
        (*self == Self::only(&platform)).then_some(platform)
    }

    /// An unknown operator matches nothing.
    pub fn matches(&self, platform: &Platform) -> bool {
        self.match_labels
            .iter()
            .all(|(key, value)| label(platform, key) == Some(value))
            && self.match_expressions.iter().all(|expression| {
                let value = label(platform, &expression.key);
                let listed = value.is_some_and(|value| expression.values.contains(value));
                match expression.operator.as_str() {
                    "In" => listed,
                    "NotIn" => !listed,
                    "Exists" => value.is_some(),
                    "DoesNotExist" => value.is_none(),
                    _ => false,
                }
            })
    }

    pub fn check(&self) -> Result<(), &'static str> {
        let mut keys = self
            .match_labels
            .keys()
            .chain(self.match_expressions.iter().map(|each| &each.key))
            .peekable();
        if keys.peek().is_none() {
            return Err("`selector` is empty");
        }
        if keys.all(|key| key == "os" || key == "arch") {
            Ok(())
        } else {
            Err("a selector can test only `os` and `arch`")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doc::Document;

    #[test]
    fn all_four_operators_apply() {
        let cases = [
            ("{key: os, operator: In, values: [linux, darwin]}", true),
            ("{key: arch, operator: NotIn, values: [386]}", false),
            ("{key: arch, operator: NotIn, values: [arm]}", true),
            ("{key: arch, operator: Exists}", true),
            ("{key: arch, operator: DoesNotExist}", false),
            ("{key: os, operator: in, values: [linux]}", false),
        ];
        for (expression, expected) in cases {
            let text = format!("matchExpressions: [{expression}]");
            let selector: Selector = Document::yaml("s", text.as_bytes())
                .unwrap()
                .decode()
                .unwrap();
            assert_eq!(
                selector.matches(&Platform::new("linux", "386")),
                expected,
                "{expression}"
            );
        }
    }
}
