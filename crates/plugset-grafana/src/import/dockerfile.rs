//! The plugins of an image: from its variables, and from the commands that it runs.

use super::Mentions;
use super::shell::{self, Variables};

/// Whether a file whose first instruction is `line` is a Dockerfile.
pub(super) fn opens_with(line: &str) -> bool {
    let (word, _) = instruction(line);
    word == "FROM" || word == "ARG"
}

fn instruction(line: &str) -> (String, &str) {
    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or_default();
    (word.to_uppercase(), rest.trim())
}

/// The lines, each joined with those that continue it, and without comments.
fn logical_lines(text: &str) -> Vec<String> {
    let (mut lines, mut pending) = (Vec::new(), String::new());
    let is_code = |line: &&str| !line.is_empty() && !line.trim_start().starts_with('#');
    for line in text.lines().map(str::trim_end).filter(is_code) {
        match line.strip_suffix('\\') {
            Some(part) => pending += part,
            None => lines.push(std::mem::take(&mut pending) + line),
        }
    }
    lines.push(pending);
    lines
}

pub(super) fn read(text: &str, mentions: &mut Mentions) {
    let mut variables = Variables::new();
    for line in logical_lines(text) {
        let line = shell::substitute(line.trim(), &variables);
        let (word, rest) = instruction(&line);
        match word.as_str() {
            "FROM" => {
                let image = rest.split_whitespace().find(|word| !word.starts_with("--"));
                mentions.add_image(image.unwrap_or_default());
            }
            "ARG" | "ENV" => variables.extend(assignments(rest)),
            _ => match serde_json::from_str::<Vec<String>>(rest) {
                Ok(words) => shell::read_words(&words, mentions),
                // This may also be a line of a here-document.
                Err(_) => shell::read_script(&line, mentions),
            },
        }
    }
    // The list that the server prefers has the last name.
    for (name, value) in variables.iter().rev() {
        mentions.add_variable(name, value);
    }
}

/// Reads `A=1 B="2 3"`, or the older `A 1 2 3`.
fn assignments(text: &str) -> Vec<(String, String)> {
    let pair = |(name, value): (&str, &str)| (name.to_owned(), value.to_owned());
    match text.split_once(char::is_whitespace) {
        Some((name, value)) if !name.contains('=') => vec![pair((name, shell::unquoted(value)))],
        _ => {
            let words = shlex::split(text).unwrap_or_default();
            words
                .iter()
                .filter_map(|word| shell::assignment(word))
                .map(pair)
                .collect()
        }
    }
}
