//! Finds faults in Lua source without running any of it.

use std::borrow::Cow;

use mlua::chunk::ChunkMode;
use mlua::{Lua, LuaOptions, StdLib};
use plugset_manifest::doc::{Encoding, Source};

use super::modules;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    Syntax,
    MissingMain,
    UnknownModule,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub line: usize,
    pub message: String,
    pub kind: ProblemKind,
}

/// The code in a file: without a byte-order mark or `#!` line, and in UTF-8 if it was UTF-16.
pub(super) fn code(file: &[u8]) -> Cow<'_, [u8]> {
    if file
        .iter()
        .take(4)
        .any(|byte| matches!(byte, 0 | 0xfe | 0xff))
        && let Ok(source) = Source::decode("", file, file.len())
        && matches!(source.encoding, Encoding::Utf16 { .. })
    {
        return Cow::Owned(without_preamble(source.text.as_bytes()).to_vec());
    }
    Cow::Borrowed(without_preamble(file))
}

fn without_preamble(file: &[u8]) -> &[u8] {
    let text = file.strip_prefix(b"\xef\xbb\xbf").unwrap_or(file);
    let skipped = if text.starts_with(b"#") {
        text.iter().take_while(|byte| **byte != b'\n').count()
    } else {
        0
    };
    &text[skipped..]
}

/// The syntax error in the file `name`; else, if that is `main.lua`, its lack of a global `main`.
pub fn check(name: &str, source: &[u8]) -> Vec<Problem> {
    if let Some(problem) = syntax_error(source) {
        return vec![problem];
    }
    if name.rsplit(['/', '\\']).next() != Some(super::MAIN_FILE) {
        return Vec::new();
    }
    let (line, message) = match definition(source, "main") {
        Definition::Global => return Vec::new(),
        Definition::Local { line } => (
            line,
            "`main` is local, so it cannot be called: remove `local`",
        ),
        Definition::Absent => (1, "there is no global function `main`"),
    };
    vec![Problem {
        line,
        message: message.to_owned(),
        kind: ProblemKind::MissingMain,
    }]
}

/// Each `require` of a `plugset.*` module that is not built in, and that `is_own` does not know as the plugin's.
pub fn unknown_modules(source: &[u8], is_own: &dyn Fn(&str) -> bool) -> Vec<Problem> {
    let code = code(source);
    let code = String::from_utf8_lossy(&code);
    let (offsets, words): (Vec<usize>, Vec<&str>) = tokens(&code).into_iter().unzip();
    let problem = |(index, word): (usize, &&str)| {
        let module = word.strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
        let name = module.strip_prefix(modules::PREFIX)?;
        let is_required = matches!(
            (&words[..index], &words[index + 1..]),
            ([.., "require", "("], [")", ..]) | ([.., "require"], _)
        );
        if !is_required || modules::find(module).is_some() || is_own(module) {
            return None;
        }
        let known = modules::ALL.map(|(name, _)| name);
        let advice = plugset_manifest::text::nearest(name, known).map_or_else(
            || format!("the built-in ones are {}", known.join(", ")),
            |near| format!("did you mean `{}{near}`?", modules::PREFIX),
        );
        Some(Problem {
            line: 1 + code[..offsets[index]].matches('\n').count(),
            message: format!("there is no module `{module}`; {advice}"),
            kind: ProblemKind::UnknownModule,
        })
    };
    words
        .iter()
        .enumerate()
        .filter_map(problem)
        .take(100)
        .collect()
}

/// Whether the source sets the global `name`.
pub fn defines(source: &[u8], name: &str) -> bool {
    definition(source, name) == Definition::Global
}

fn syntax_error(source: &[u8]) -> Option<Problem> {
    let compile = || {
        let lua = Lua::new_with(StdLib::NONE, LuaOptions::default())?;
        lua.load(&*code(source))
            .set_name("=")
            .set_mode(ChunkMode::Text)
            .into_function()
            .map(drop)
    };
    let message = match compile().err()? {
        mlua::Error::SyntaxError { message, .. } => message,
        other => other.to_string(),
    };
    let located = message
        .strip_prefix(':')
        .and_then(|rest| rest.split_once(": "));
    let (line, message) = located
        .and_then(|(line, text)| Some((line.parse().ok()?, text)))
        .unwrap_or((1, &message));
    Some(Problem {
        line,
        message: message.to_owned(),
        kind: ProblemKind::Syntax,
    })
}

#[derive(Debug, PartialEq, Eq)]
enum Definition {
    Global,
    Local { line: usize },
    Absent,
}

fn definition(source: &[u8], name: &str) -> Definition {
    let code = code(source);
    let code = String::from_utf8_lossy(&code);
    let (offsets, words): (Vec<usize>, Vec<&str>) = tokens(&code).into_iter().unzip();
    let local = |index: usize| Definition::Local {
        line: 1 + code[..offsets[index]].matches('\n').count(),
    };
    let (mut found, mut nesting) = (Definition::Absent, Vec::new());
    for (index, word) in words.iter().enumerate() {
        match *word {
            "{" | "function" | "do" | "if" => nesting.push(*word),
            "}" | "end" => drop(nesting.pop()),
            _ if word.trim_matches(['"', '\'']) != name => {}
            _ => match (&words[..index], &words[index + 1..]) {
                ([.., "function", "_G" | "_ENV", "."], _)
                | ([.., "_G" | "_ENV", "."], ["=", ..])
                | ([.., "_G" | "_ENV", "["], ["]", "=", ..]) => return Definition::Global,
                _ if *word != name => {}
                ([.., "local", "function"], _) if nesting.len() == 1 => found = local(index),
                ([.., "local"], _) if nesting.is_empty() => found = local(index),
                ([.., "." | ":" | "local"] | [.., "local", "function"], _) => {}
                _ if found != Definition::Absent => {}
                ([.., "function"], ["(", ..]) => return Definition::Global,
                (_, after) if nesting.last() != Some(&"{") && is_assignment(after) => {
                    return Definition::Global;
                }
                _ => {}
            },
        }
    }
    found
}

/// Whether the tokens after a name go on to `=`, perhaps through more names.
fn is_assignment(mut after: &[&str]) -> bool {
    while let [",", _, rest @ ..] = after {
        after = rest;
    }
    after.first() == Some(&"=")
}

/// Names, strings and operators with their offsets, leaving out comments.
fn tokens(code: &str) -> Vec<(usize, &str)> {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (mut tokens, mut offset) = (Vec::new(), 0);
    while let Some(first) = code[offset..].chars().next() {
        let rest = &code[offset..];
        let comment = rest.strip_prefix("--");
        let length = match (comment, first) {
            (Some(text), _) => {
                2 + long_bracket(text)
                    .or_else(|| text.find(['\n', '\r']))
                    .unwrap_or(text.len())
            }
            (_, '"' | '\'') => quoted(rest, first),
            (_, '[') => long_bracket(rest).unwrap_or(1),
            _ if is_name(first) => rest.find(|c| !is_name(c)).unwrap_or(rest.len()),
            _ if ["==", "~=", "<=", ">=", ".."]
                .iter()
                .any(|pair| rest.starts_with(pair)) =>
            {
                2
            }
            _ => first.len_utf8(),
        };
        if comment.is_none() && !first.is_whitespace() {
            tokens.push((offset, &rest[..length]));
        }
        offset += length;
    }
    tokens
}

/// The length of the `[==[ ... ]==]` that `text` starts with.
fn long_bracket(text: &str) -> Option<usize> {
    let inner = text.strip_prefix('[')?;
    let level = inner.len() - inner.trim_start_matches('=').len();
    let close = inner[level..]
        .starts_with('[')
        .then(|| format!("]{}]", &inner[..level]))?;
    Some(text.find(&close).map_or(text.len(), |at| at + close.len()))
}

fn quoted(text: &str, quote: char) -> usize {
    let mut chars = text.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        if c == quote {
            return at + 1;
        } else if c == '\\' {
            chars.next();
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problems(source: &str) -> Vec<(ProblemKind, usize)> {
        check("main.lua", source.as_bytes())
            .iter()
            .map(|problem| (problem.kind, problem.line))
            .collect()
    }

    #[test]
    fn every_way_to_set_the_global_counts() {
        for source in [
            "function main(args) end",
            "\u{feff}#!/usr/bin/env lua\r\nmain = require('cli').run",
            "main, other = print, print",
            "_G.main = print",
            "_ENV['main'] = print",
            "local s = '\\\\' function main() end",
            "local function f() local main = 1 end function main() end",
            "os.exit(3) function main() end",
        ] {
            assert_eq!(problems(source), [], "{source}");
        }
    }

    #[test]
    fn lookalikes_do_not_count() {
        for source in [
            "-- function main() end",
            "--[==[ ]] function main() end ]==]",
            "local s = 'it\\'s function main()' .. [[main = 1]]",
            "local t = { main = 1 } function t.main() end t.main = 2",
            "if main == nil then print(main, 1) end",
            "local main function main() end",
        ] {
            assert_eq!(
                problems(source),
                [(ProblemKind::MissingMain, 1)],
                "{source}"
            );
        }
        assert_eq!(
            problems("\nlocal function main() end"),
            [(ProblemKind::MissingMain, 2)]
        );
        assert_eq!(check("lib/util.lua", b"return {}"), []);
    }

    #[test]
    fn a_syntax_error_has_its_line() {
        let message = "unexpected symbol near '='".to_owned();
        assert_eq!(
            check("x.lua", b"#!lua\n\nx = = 1"),
            [Problem {
                line: 3,
                message,
                kind: ProblemKind::Syntax
            }]
        );
        assert_eq!(problems("\x1bLua"), [(ProblemKind::Syntax, 1)]);
    }
}
