//! Lays out a table for a width. Nothing is cut: what does not fit beside the first columns goes below them.

use unicode_width::UnicodeWidthStr;

const GAP: usize = 2;
/// The least room in which the last column is wrapped beside the others.
const LEAST_ROOM: usize = 24;

pub fn render<const N: usize>(rows: &[[String; N]], width: usize) -> String {
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].width())
            .max()
            .unwrap_or(0)
    });
    let start_of = |column: usize| {
        widths[..column]
            .iter()
            .map(|each| each + GAP)
            .sum::<usize>()
    };
    let fitting = (0..N)
        .take_while(|column| start_of(*column) + widths[*column] <= width)
        .count();
    let is_beside = fitting + 1 == N && start_of(fitting) + LEAST_ROOM <= width;
    let indent = if is_beside {
        start_of(fitting)
    } else {
        GAP * usize::from(fitting > 0)
    };
    let mut lines = Vec::new();
    for row in rows {
        let padded = |(cell, width): (&String, usize)| {
            cell.clone() + &" ".repeat(width + GAP - cell.width())
        };
        let mut first: String = row[..fitting].iter().zip(widths).map(padded).collect();
        let mut rest = row[fitting..]
            .iter()
            .flat_map(|cell| wrapped(cell, width.saturating_sub(indent)));
        if is_beside {
            first.extend(rest.next());
        }
        lines.extend(Some(first).filter(|_| fitting > 0));
        lines.extend(rest.map(|line| " ".repeat(indent) + &line));
    }
    lines
        .iter()
        .map(|line| format!("{}\n", line.trim_end_matches(' ')))
        .collect()
}

/// The lines of `text`, broken after a space or a slash. Only a word that is wider than the room is broken inside.
fn wrapped(text: &str, room: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_inclusive([' ', '/']) {
        let is_too_wide = word.trim_end().width() > room;
        for piece in word.split_inclusive(|_: char| is_too_wide) {
            match lines.last_mut() {
                Some(line) if line.width() + piece.trim_end().width() <= room => {
                    line.push_str(piece)
                }
                _ => lines.push(piece.to_owned()),
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_fits_every_width_and_loses_nothing() {
        let rows = [
            ["NAME", "ABOUT"],
            ["kubectl:ctx", "Switch between contexts in your 設定 file"],
        ]
        .map(|row| row.map(str::to_owned));
        assert_eq!(
            render(&rows, 40),
            "NAME         ABOUT\nkubectl:ctx  Switch between contexts in\n             your 設定 file\n"
        );
        assert_eq!(
            render(&rows, 28),
            "NAME\n  ABOUT\nkubectl:ctx\n  Switch between contexts in\n  your 設定 file\n"
        );
        let letters = |text: String| text.split_whitespace().collect::<String>();
        for width in 2..70 {
            let table = render(&rows, width);
            assert!(table.lines().all(|line| line.width() <= width), "{table}");
            assert_eq!(letters(table), letters(rows.concat().concat()));
        }
    }
}
