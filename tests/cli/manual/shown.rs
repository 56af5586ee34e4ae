//! Real output as the manual shows it, and what a comparison of the two overlooks.

use crate::world::platform;

/// Downloads run side by side, so these lines come in any order.
const PROGRESS: [&str; 4] = [
    "Downloaded ",
    "Fetching ",
    "Updating the index ",
    "Running the ",
];

/// How many digits of a digest are shown before `…`.
const DIGITS: usize = 8;

/// Leaves out progress, shortens digests, and puts the second of each pair of `names` for the first.
pub fn as_shown(output: &str, names: &[(&str, &str)]) -> String {
    let rename = |text: &str| {
        let renamed = names.iter().fold(text.to_owned(), |text, (real, shown)| {
            text.replace(real, shown)
        });
        shorten_digests(&renamed)
    };
    let lines: Vec<&str> = output
        .lines()
        .filter(|line| !PROGRESS.iter().any(|start| line.starts_with(start)))
        .collect();
    let table_at = lines.iter().position(|line| is_table_header(line));
    let (before, table) = lines.split_at(table_at.unwrap_or(lines.len()));
    let before = before.iter().map(|line| rename(line) + "\n");
    before.chain(realigned(table, rename)).collect()
}

fn is_table_header(line: &str) -> bool {
    line.starts_with(char::is_uppercase)
        && line.contains("  ")
        && line.chars().all(|c| c == ' ' || c.is_ascii_uppercase())
}

/// The rows of a table, padded as they would be if its cells had always had the new names.
fn realigned(lines: &[&str], rename: impl Fn(&str) -> String) -> Vec<String> {
    let Some(header) = lines.first() else {
        return Vec::new();
    };
    let starts_column =
        |at: &usize| header[..*at].ends_with("  ") && !header[*at..].starts_with(' ');
    let mut edges = vec![0];
    edges.extend((1..header.len()).filter(starts_column));
    edges.push(usize::MAX);
    let cells = |line: &&str| -> Vec<String> {
        let cell =
            |edge: &[usize]| -> String { line.chars().take(edge[1]).skip(edge[0]).collect() };
        edges
            .windows(2)
            .map(|edge| rename(cell(edge).trim_end()))
            .collect()
    };
    let rows: Vec<Vec<String>> = lines.iter().map(cells).collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap()
            + 2
    };
    let padded = |row: &Vec<String>| {
        let pad = |(column, cell)| format!("{cell:0$}", width(column));
        let line: String = row.iter().enumerate().map(pad).collect();
        format!("{}\n", line.trim_end())
    };
    rows.iter().map(padded).collect()
}

fn shorten_digests(text: &str) -> String {
    let shorten = |piece: &str| {
        let digits = piece.trim_end_matches(|c: char| !c.is_ascii_hexdigit());
        match digits.len() {
            16 | 40 | 64 => format!("{}…{}", &digits[..DIGITS], &piece[digits.len()..]),
            _ => piece.to_owned(),
        }
    };
    text.split_inclusive(|c: char| !c.is_ascii_hexdigit())
        .map(shorten)
        .collect()
}

/// A line without what differs between machines and builds: the platform, and the digits of a shortened digest.
pub fn comparable(line: &str) -> String {
    let line = line.replace(&platform("/"), "linux/amd64");
    let without_digits = |piece: &str| match piece.strip_suffix('…') {
        Some(text) => format!(
            "{}…",
            text.trim_end_matches(|c: char| c.is_ascii_hexdigit())
        ),
        None => piece.to_owned(),
    };
    line.split_inclusive('…').map(without_digits).collect()
}
