//! Reads a netrc file.

/// A `machine` of a netrc file, or with no name its `default`.
#[derive(Default)]
pub(super) struct Machine {
    pub name: Option<String>,
    pub login: String,
    pub password: String,
}

pub(super) fn parse(text: &str) -> Vec<Machine> {
    let mut words = Vec::new();
    let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    while let Some(mut line) = lines.next() {
        if line.starts_with("macdef") {
            lines.find(|line| line.is_empty());
            continue;
        }
        while !line.is_empty() && (!line.starts_with('#') || words.last() == Some(&"password")) {
            let (word, rest) = match line.strip_prefix('"') {
                Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
                None => line.split_once(char::is_whitespace).unwrap_or((line, "")),
            };
            words.push(word);
            line = rest.trim_start();
        }
    }
    let mut machines: Vec<Machine> = Vec::new();
    let mut words = words.into_iter().map(str::to_owned);
    while let Some(word) = words.next() {
        match (word.as_str(), machines.last_mut()) {
            ("machine", _) => machines.push(Machine {
                name: words.next(),
                ..Machine::default()
            }),
            ("default", _) => machines.push(Machine::default()),
            ("login", Some(machine)) => machine.login = words.next().unwrap_or_default(),
            ("password", Some(machine)) => machine.password = words.next().unwrap_or_default(),
            _ => drop(words.next()),
        }
    }
    machines
}
