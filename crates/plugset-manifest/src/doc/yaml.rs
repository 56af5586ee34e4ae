//! Builds nodes from YAML parser events, with anchors, aliases and merge keys.

use std::collections::{HashMap, HashSet};

use granit_parser::{ErrorKind, Event, Options, Parser, ScalarStyle, ScanError, StrInput};

use super::{Entry, MAX_ALIAS_BYTES, MAX_DEPTH, MAX_VALUES, Node, Scalar, Source, Span, Value};
use crate::Error;

/// Parses up to `most` documents, and says where the next one starts.
pub(super) fn parse(source: &Source, most: usize) -> Result<(Vec<Node>, Option<usize>), Error> {
    let mut options = Options::default();
    options.block_scalar_eof_without_line_feed = true;
    options.set_emit_comments(false);
    let parser = Parser::new_from_str_with_options(&source.text, options);
    let mut builder = Builder {
        source,
        parser,
        anchors: HashMap::new(),
        copied: 0,
        values_left: if most == 1 { MAX_VALUES } else { usize::MAX },
    };
    let mut roots = Vec::new();
    let mut next_document = None;
    loop {
        let next = builder.next();
        if roots.len() == most {
            match next {
                Ok((Event::DocumentStart { .. }, span)) => next_document = Some(span.start),
                Ok((Event::DocumentEnd { .. }, _)) => {}
                Ok((Event::Scalar { value, .. }, _)) if is_null(&value) => {}
                Ok((Event::StreamEnd { .. }, _)) => return Ok((roots, None)),
                Ok((_, span)) => return Ok((roots, Some(span.start))),
                // No host reads a second document, so a fault in one is none of the first's.
                Err(error) => return next_document.map(|start| (roots, Some(start))).ok_or(error),
            }
            continue;
        }
        match next? {
            (Event::StreamEnd { .. }, _) => return Ok((roots, None)),
            (
                Event::StreamStart { .. } | Event::DocumentStart { .. } | Event::DocumentEnd { .. },
                _,
            ) => {}
            (event, span) => roots.push(builder.node(event, span, 0)?),
        }
    }
}

fn is_null(plain: &str) -> bool {
    matches!(plain, "" | "~" | "null" | "Null" | "NULL")
}

/// The memory that a copy of `node` takes, and its depth.
fn measure(node: &Node) -> (usize, usize) {
    let children = node
        .items()
        .iter()
        .map(measure)
        .chain(node.entries().iter().map(|entry| {
            let (bytes, depth) = measure(&entry.value);
            (
                bytes + entry.key.len() + size_of::<Span>() + size_of::<String>(),
                depth,
            )
        }));
    let own = size_of::<Node>() + node.as_text().map_or(0, str::len);
    children.fold((own, 0), |(total, deepest), (bytes, depth)| {
        (total + bytes, deepest.max(depth + 1))
    })
}

struct Builder<'a> {
    source: &'a Source,
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    copied: usize,
    values_left: usize,
}

impl<'a> Builder<'a> {
    fn next(&mut self) -> Result<(Event<'a>, Span), Error> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => {
                let range = span.byte_range().unwrap_or_default();
                Ok((
                    event,
                    Span {
                        start: range.start,
                        end: range.end.max(range.start),
                    },
                ))
            }
            Some(Err(error)) => Err(self.syntax_error(&error)),
            None => Err(self
                .source
                .error(self.source.text.len(), "the YAML ends too early")),
        }
    }

    fn syntax_error(&self, error: &ScanError) -> Error {
        let text = &self.source.text;
        let offset = text.floor_char_boundary(error.marker().byte_offset().unwrap_or(0));
        if matches!(error.kind(), ErrorKind::RecursionLimitExceeded) {
            return self.too_deep(offset);
        }
        // A tab in the indentation often surfaces as another error, on its line or the next.
        let mut start = text[..offset].rfind('\n').map_or(0, |at| at + 1);
        if matches!(error.kind(), ErrorKind::TabInPlainScalar) {
            start = text[start..]
                .find("\n\t")
                .map_or(start, |at| start + at + 1);
        }
        let mut indentation = text[start..]
            .chars()
            .take_while(|c| matches!(c, ' ' | '\t' | '\u{a0}'));
        match indentation.find(|c| *c != ' ') {
            Some(odd) => {
                let what = if odd == '\t' {
                    "a tab"
                } else {
                    "a no-break space"
                };
                (self.source.error(
                    start,
                    format!("this line is indented with {what}, which YAML does not allow"),
                ))
                .with_hint("indent with spaces".to_owned())
            }
            None => self
                .source
                .syntax_error(offset, format!("invalid YAML: {}", error.info())),
        }
    }

    fn too_deep(&self, offset: usize) -> Error {
        self.source.error(
            offset,
            format!("nesting is deeper than the limit of {MAX_DEPTH} levels"),
        )
    }

    /// Counts a copy of `node` at `depth` against the limits.
    fn charge(
        &mut self,
        (bytes, height): (usize, usize),
        depth: usize,
        at: Span,
    ) -> Result<(), Error> {
        self.copied += bytes;
        if self.copied > MAX_ALIAS_BYTES {
            let limit = MAX_ALIAS_BYTES >> 20;
            return Err(self.source.error(
                at.start,
                format!("YAML aliases expand past the limit of {limit} MiB"),
            ));
        }
        if depth + height > MAX_DEPTH {
            Err(self.too_deep(at.start))
        } else {
            Ok(())
        }
    }

    fn node(&mut self, event: Event<'a>, mut span: Span, depth: usize) -> Result<Node, Error> {
        if depth > MAX_DEPTH {
            return Err(self.too_deep(span.start));
        }
        self.values_left = self
            .values_left
            .checked_sub(1)
            .ok_or_else(|| self.source.too_many_values(span.start))?;
        let anchor = event.anchor_id();
        let value = match event {
            Event::Alias { anchor_id, .. } => {
                let Some(size) = self.anchors.get(&anchor_id).map(measure) else {
                    return Err(self
                        .source
                        .error(span.start, "this alias refers to the value that holds it"));
                };
                self.charge(size, depth, span)?;
                return Ok(Node {
                    span,
                    value: self.anchors[&anchor_id].value.clone(),
                });
            }
            Event::Scalar {
                value, style, tag, ..
            } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. })
                    || tag.is_some_and(|tag| tag.is_yaml_core_schema_tag("str"));
                if !quoted && is_null(&value) {
                    Value::Null
                } else {
                    Value::Scalar(Scalar {
                        text: value.into_owned(),
                        quoted,
                    })
                }
            }
            Event::SequenceStart { .. } => Value::List(self.items(&mut span, depth)?),
            Event::MappingStart { .. } => Value::Map(self.entries(&mut span, depth)?),
            _ => {
                return Err(self
                    .source
                    .error(span.start, "invalid YAML: expected a value"));
            }
        };
        let node = Node { span, value };
        if let Some(id) = anchor {
            self.charge(measure(&node), depth, span)?;
            self.anchors.insert(id, node.clone());
        }
        Ok(node)
    }

    /// A flow collection ends at its bracket; a block one where its last value does.
    fn close(&self, span: &mut Span, end: Span) {
        if matches!(self.source.text.get(end.start..end.end), Some("]" | "}")) {
            span.end = end.end;
        }
    }

    fn items(&mut self, span: &mut Span, depth: usize) -> Result<Vec<Node>, Error> {
        let mut items = Vec::new();
        loop {
            let (event, at) = self.next()?;
            if let Event::SequenceEnd { .. } = event {
                self.close(span, at);
                return Ok(items);
            }
            let item = self.node(event, at, depth + 1)?;
            span.end = span.end.max(item.span.end);
            items.push(item);
        }
    }

    fn entries(&mut self, span: &mut Span, depth: usize) -> Result<Vec<Entry>, Error> {
        let (mut own, mut merged) = (Vec::new(), Vec::new());
        loop {
            let (event, at) = self.next()?;
            if let Event::MappingEnd { .. } = event {
                self.close(span, at);
                break;
            }
            let key = self.node(event, at, depth + 1)?;
            let (event, at) = self.next()?;
            let mut value = self.node(event, at, depth + 1)?;
            if value.is_null() && value.span.start == value.span.end {
                value.span = key.span;
            }
            span.end = span.end.max(value.span.end);
            match key.value {
                Value::Scalar(Scalar {
                    text,
                    quoted: false,
                }) if text == "<<" => self.merge(value, &mut merged)?,
                Value::Scalar(scalar) => own.push(Entry {
                    key: scalar.text,
                    key_span: key.span,
                    value,
                }),
                Value::Null => own.push(Entry {
                    key: "null".to_owned(),
                    key_span: key.span,
                    value,
                }),
                _ => {
                    return Err(self.source.error(
                        key.span.start,
                        format!("a key cannot be {}", key.describe()),
                    ));
                }
            }
        }
        if merged.is_empty() {
            return Ok(own);
        }
        let mut taken: HashSet<String> = own.iter().map(|entry| entry.key.clone()).collect();
        merged.retain(|entry| taken.insert(entry.key.clone()));
        merged.append(&mut own);
        Ok(merged)
    }

    fn merge(&self, value: Node, merged: &mut Vec<Entry>) -> Result<(), Error> {
        match value.value {
            Value::Map(entries) => merged.extend(entries),
            Value::List(items) => items
                .into_iter()
                .try_for_each(|item| self.merge(item, merged))?,
            _ => {
                return Err(self
                    .source
                    .error(value.span.start, "`<<` merges only mappings"));
            }
        }
        Ok(())
    }
}
