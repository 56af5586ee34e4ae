//! Builds nodes from strict JSON.

use jsonc_parser::ast;
use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions};

use super::{Entry, MAX_DEPTH, MAX_VALUES, Node, Scalar, Source, Span, Value};
use crate::Error;

const STRICT: ParseOptions = ParseOptions {
    allow_comments: false,
    allow_loose_object_property_names: false,
    allow_trailing_commas: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

/// Parses the first value, and says where any text after it starts.
pub(super) fn parse(source: &Source) -> Result<(Node, Option<usize>), Error> {
    let end = end_of_first_value(source)?;
    let (first, rest) = source.text.split_at(end);
    let parsed = jsonc_parser::parse_to_ast(first, &CollectOptions::default(), &STRICT).map_err(
        |error| {
            source.syntax_error(
                error.range().start,
                format!("invalid JSON: {}", error.kind()),
            )
        },
    )?;
    let value = parsed
        .value
        .ok_or_else(|| source.error(0, "invalid JSON: the file is empty"))?;
    Ok((
        convert(value),
        rest.find(|c: char| !c.is_whitespace()).map(|at| end + at),
    ))
}

/// Finds the bracket that closes the first value. Nesting is checked here, before anything recurses.
fn end_of_first_value(source: &Source) -> Result<usize, Error> {
    let (mut depth, mut values, mut in_string, mut escaped) = (0, 0, false, false);
    for (offset, byte) in source.text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'{' | b'[' if depth == MAX_DEPTH => {
                return Err(source.error(
                    offset,
                    format!("nesting is deeper than the limit of {MAX_DEPTH} levels"),
                ));
            }
            b',' | b':' | b'{' | b'[' if values == MAX_VALUES => {
                return Err(source.too_many_values(offset));
            }
            b',' | b':' => values += 1,
            b'{' | b'[' => (depth, values) = (depth + 1, values + 1),
            b'}' | b']' if depth <= 1 => return Ok(offset + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    Ok(source.text.len())
}

fn span(ranged: &impl Ranged) -> Span {
    Span {
        start: ranged.start(),
        end: ranged.end(),
    }
}

fn convert(value: ast::Value<'_>) -> Node {
    let at = span(&value);
    let scalar = |text: String, quoted| Value::Scalar(Scalar { text, quoted });
    let entry = |property: ast::ObjectProp<'_>| Entry {
        key_span: span(&property.name),
        key: property.name.into_string(),
        value: convert(property.value),
    };
    let value = match value {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::StringLit(string) => scalar(string.value.into_owned(), true),
        ast::Value::NumberLit(number) => scalar(number.value.to_owned(), false),
        ast::Value::BooleanLit(boolean) => scalar(boolean.value.to_string(), false),
        ast::Value::Array(array) => Value::List(array.elements.into_iter().map(convert).collect()),
        ast::Value::Object(object) => {
            Value::Map(object.properties.into_iter().map(entry).collect())
        }
    };
    Node { span: at, value }
}
