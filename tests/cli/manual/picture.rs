//! The picture in the README is drawn from a real run of the examples.

use plugset_testkit::in_checkout;

use super::terminal::{Terminal, Tools};
use super::update;

const PICTURE: &str = "docs/images/run.svg";

const COMMANDS: [&str; 4] = [
    "cat plugins.yaml",
    "plugset sync",
    "plugset run kubectl:whereami",
    "plugset verify",
];

const SET: &str = "\
plugins:
  - kubectl:./whereami
  - helm:./images
  - restish:./markdown
";

/// Copies the example plugins, and does what the README tells a new user to put in a profile.
const PREPARATION: &str = r#"for name in whereami images markdown; do cp -R ~/plugset/examples/$name .; done
export PATH="$HOME/.krew/bin:$PATH""#;

const KUBECONFIG: &str = "\
current-context: staging
contexts: [{name: staging, context: {cluster: staging, user: ann, namespace: shop}}]
clusters: [{name: staging, cluster: {server: 'https://staging.example.com'}}]
";

/// A longer line wraps, as in a terminal.
const COLUMNS: usize = 72;
const COLUMN_WIDTH: f64 = 8.5;
const LINE_HEIGHT: usize = 20;
const MARGIN: usize = 18;

/// The lines on the screen, each with whether it was typed.
fn record() -> Vec<(bool, String)> {
    let terminal = Terminal::open(Tools::Basic);
    terminal.write("~/.kube/config", KUBECONFIG);
    terminal.write("plugins.yaml", SET);
    terminal.run(PREPARATION, 0).unwrap();
    let mut screen = Vec::new();
    for command in COMMANDS {
        screen.push((true, command.to_owned()));
        for line in terminal.run(command, 0).unwrap().lines() {
            let characters: Vec<char> = line.chars().collect();
            screen.extend(
                characters
                    .chunks(COLUMNS)
                    .map(|row| (false, String::from_iter(row))),
            );
        }
        screen.push((false, String::new()));
    }
    screen.pop();
    screen
}

fn text_element(row: usize, is_typed: bool, line: &str) -> String {
    let escaped = line.replace('&', "&amp;").replace('<', "&lt;");
    let content = if is_typed {
        format!(
            r##"<tspan fill="#7ee787">$</tspan> <tspan fill="#fff" font-weight="bold">{escaped}</tspan>"##
        )
    } else {
        escaped
    };
    let y = MARGIN + LINE_HEIGHT * row + 15;
    format!("<text x=\"{MARGIN}\" y=\"{y}\" xml:space=\"preserve\">{content}</text>\n")
}

fn draw(screen: &[(bool, String)]) -> String {
    let width = 2 * MARGIN + (COLUMNS as f64 * COLUMN_WIDTH) as usize;
    let height = 2 * MARGIN + screen.len() * LINE_HEIGHT;
    let rows: String = screen
        .iter()
        .enumerate()
        .filter(|(_, (_, line))| !line.is_empty())
        .map(|(row, (is_typed, line))| text_element(row, *is_typed, line))
        .collect();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">
<title>plugset installs three plugins, runs one, and checks them all</title>
<rect width="100%" height="100%" rx="8" fill="#161b22"/>
<g font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="#c9d1d9">
{rows}</g>
</svg>
"##
    )
}

#[test]
fn the_picture_shows_what_plugset_prints() {
    if let Err(fault) = update::hold(&in_checkout(PICTURE), &draw(&record())) {
        panic!("{PICTURE}: {fault}");
    }
}
