//! Reads a netrc file.

/// A `machine` of a netrc file, or with no name its `default`.
#[derive(Default)]
pub(super) struct Machine {
    pub name: Option<String>,
    pub login: String,
    pub password: String,
}

/// The text up to the closing quote, with curl's escapes undone, and what follows that.
fn unquoted(text: &str) -> (String, &str) {
    let (mut word, mut rest) = (String::new(), text.chars());
    while let Some(next) = rest.next().filter(|next| *next != '"') {
        word.push(match next {
            '\\' => match rest.next() {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                other => other.unwrap_or('\\'),
            },
            plain => plain,
        });
    }
    (word, rest.as_str())
}

pub(super) fn parse(text: &str) -> Vec<Machine> {
    let mut words = Vec::new();
    let mut lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    while let Some(mut line) = lines.next() {
        if line.starts_with("macdef") {
            lines.find(|line| line.is_empty());
            continue;
        }
        while !line.is_empty()
            && (!line.starts_with('#') || words.last().is_some_and(|word| word == "password"))
        {
            let (word, rest) = match line.strip_prefix('"') {
                Some(quoted) => unquoted(quoted),
                None => {
                    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
                    (word.to_owned(), rest)
                }
            };
            words.push(word);
            line = rest.trim_start();
        }
    }
    let mut machines: Vec<Machine> = Vec::new();
    let mut words = words.into_iter();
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_quoted_password_has_curls_escapes() {
        let machines = super::parse(r#"machine a password "x\"y \\z" login ann"#);
        assert_eq!(
            (&*machines[0].password, &*machines[0].login),
            (r#"x"y \z"#, "ann")
        );
    }
}
