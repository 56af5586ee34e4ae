//! Picking from a response with a path such as `body.items[0].id`, or with a jq program.

use jaq_core::load::{Arena, File, Loader};
use jaq_core::{Compiler, Ctx, Vars, data};
use jaq_json::Val;
use plugset_restish::Value;
use serde_json::{Value as Json, json};

use super::send::Response;
use super::{Error, body};

const ROOTS: [&str; 6] = ["body", "headers", "headers_all", "links", "proto", "status"];
const MAX_RESULTS: usize = 65_536;

impl Response {
    /// The whole response, as filters see it.
    pub fn document(&self) -> Json {
        let first: Json = self
            .headers
            .iter()
            .map(|(name, values)| (name.clone(), json!(values.first())))
            .collect();
        json!({
            "proto": self.proto, "status": self.status, "headers": first, "headers_all": self.headers,
            "links": self.links(), "body": body::to_json(&self.body),
        })
    }
}

pub fn apply(filter: &str, document: &Json) -> Result<Value, Error> {
    let filter = filter.trim();
    let picked = match steps(filter) {
        Some(steps) => pick(document, &steps),
        None => jq(filter, document).map_err(|why| {
            let hint =
                "a filter is a path such as `body.items[0].id`, or jq such as `.body | length`";
            Error::refused(
                "bad-filter",
                format!("the filter `{filter}` {why}"),
                hint.to_owned(),
            )
        })?,
    };
    Ok(body::from_json(&picked))
}

enum Step<'a> {
    Member(&'a str),
    Index(i64),
}

/// The steps of a filter that is only a path.
fn steps(filter: &str) -> Option<Vec<Step<'_>>> {
    let mut steps = Vec::new();
    for part in filter.split('.') {
        let mut pieces = part.split('[');
        let is_name = |name: &&str| {
            !name.is_empty()
                && name
                    .chars()
                    .all(|c| c.is_alphanumeric() || "_-$".contains(c))
        };
        steps.push(Step::Member(pieces.next().filter(is_name)?));
        for index in pieces {
            steps.push(Step::Index(index.strip_suffix(']')?.parse().ok()?));
        }
    }
    matches!(steps.first(), Some(Step::Member(root)) if ROOTS.contains(root)).then_some(steps)
}

/// A member of a list is that member of each item, and a negative index counts from the end.
fn pick(value: &Json, steps: &[Step<'_>]) -> Json {
    match (steps.first(), value) {
        (None, _) => value.clone(),
        (Some(Step::Member(_)), Json::Array(items)) => items
            .iter()
            .map(|item| pick(item, steps))
            .filter(|found| !found.is_null())
            .collect(),
        (Some(Step::Member(name)), Json::Object(_)) => pick(&value[name], &steps[1..]),
        (Some(Step::Index(index)), Json::Array(items)) => {
            let index = usize::try_from(if *index < 0 {
                index + items.len() as i64
            } else {
                *index
            });
            index.map_or(Json::Null, |index| pick(&value[index], &steps[1..]))
        }
        _ => Json::Null,
    }
}

/// A program's one result, or a list of several.
fn jq(code: &str, document: &Json) -> Result<Json, String> {
    let definitions = jaq_core::defs()
        .chain(jaq_std::defs())
        .chain(jaq_json::defs());
    let functions = jaq_core::funs()
        .chain(jaq_std::funs())
        .chain(jaq_json::funs());
    let arena = Arena::default();
    let modules = Loader::new(definitions)
        .load(&arena, File { code, path: () })
        .map_err(|_| "is neither a path nor jq")?;
    let program = Compiler::default()
        .with_funs(functions)
        .compile(modules)
        .map_err(|_| "uses a name that jq does not have")?;
    let input = jaq_json::read::parse_single(document.to_string().as_bytes())
        .map_err(|error| format!("failed: {error}"))?;
    let mut results = Vec::new();
    for result in program.id.run((
        Ctx::<data::JustLut<Val>>::new(&program.lut, Vars::new([])),
        input,
    )) {
        let value = result.map_err(|exit| {
            exit.get_err()
                .map_or("halted".to_owned(), |error| format!("failed: {error}"))
        })?;
        if results.len() == MAX_RESULTS {
            return Err(format!("has more than {MAX_RESULTS} results"));
        }
        results.push(
            serde_json::from_str(&value.to_string())
                .map_err(|_| "has a result that is not JSON")?,
        );
    }
    Ok(if results.len() > 1 {
        results.into()
    } else {
        results.pop().unwrap_or_default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_and_jq_pick_from_the_whole_response() {
        let document =
            json!({"status": 200, "headers": {"X-A": "b"}, "body": [{"id": 1}, {"id": 2}, {}]});
        let result = |filter| {
            apply(filter, &document)
                .map_or_else(|error| error.to_string(), |value| value.to_string())
        };
        for (filter, expected) in [
            ("body.id", "[1,2]"),
            ("body[-2].id", "2"),
            ("body[9].id", "null"),
            ("headers.X-A", "\"b\""),
            (".body | length", "3"),
            (".body[].id", "[1,2,null]"),
            ("body[", "the filter `body[` is neither a path nor jq"),
            ("halt", "the filter `halt` halted"),
            (
                "repeat(1)",
                "the filter `repeat(1)` has more than 65536 results",
            ),
        ] {
            assert_eq!(result(filter), expected);
        }
    }
}
