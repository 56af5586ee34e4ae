//! The patterns of Krew's `from` rules. Glob crates read `[!a]` as a negation and Go does not, so
//! this follows Go's `filepath.Match`, with braces and a recursive `**` as an optional reading.

/// The most patterns that braces may expand to.
const MAX_ALTERNATIVES: usize = 256;

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("`{0}` is not a valid pattern")]
pub struct BadPattern(String);

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Literal(char),
    /// `?`
    One,
    /// `*`
    Run,
    /// `**`, in the extended reading
    AnyDepth,
    /// `**/`, in the extended reading
    Directories,
    Class {
        negated: bool,
        ranges: Vec<(char, char)>,
    },
}

/// A pattern for whole slash-separated paths.
#[derive(Clone, Debug)]
pub struct Glob(Vec<Vec<Token>>);

impl Glob {
    /// As Krew reads it: `**` is `*`, and braces are ordinary characters.
    pub fn new(pattern: &str) -> Result<Self, BadPattern> {
        Ok(Self(vec![
            tokens(pattern, false).ok_or_else(|| BadPattern(pattern.to_owned()))?,
        ]))
    }

    /// With `{a,b}` alternatives, and `**` crossing directories.
    pub fn extended(pattern: &str) -> Result<Self, BadPattern> {
        let alternatives = expand_braces(pattern)
            .and_then(|all| all.iter().map(|each| tokens(each, true)).collect());
        alternatives
            .map(Self)
            .ok_or_else(|| BadPattern(pattern.to_owned()))
    }

    pub fn matches(&self, path: &str) -> bool {
        let path: Vec<char> = path.chars().collect();
        self.0.iter().any(|tokens| matches(tokens, &path))
    }
}

fn expand_braces(pattern: &str) -> Option<Vec<String>> {
    let (mut pending, mut done) = (vec![pattern.to_owned()], Vec::new());
    while let Some(next) = pending.pop() {
        let innermost = next
            .find('}')
            .and_then(|close| Some((next[..close].rfind('{')?, close)));
        match innermost {
            Some((open, close)) => pending.extend(
                next[open + 1..close]
                    .split(',')
                    .map(|part| [&next[..open], part, &next[close + 1..]].concat()),
            ),
            None => done.push(next),
        }
        if pending.len() + done.len() > MAX_ALTERNATIVES {
            return None;
        }
    }
    Some(done)
}

fn tokens(pattern: &str, extended: bool) -> Option<Vec<Token>> {
    let mut chars = pattern.chars().peekable();
    let mut tokens = Vec::new();
    while let Some(c) = chars.next() {
        tokens.push(match c {
            '*' if extended && chars.next_if_eq(&'*').is_some() => match chars.next_if_eq(&'/') {
                Some(_) => Token::Directories,
                None => Token::AnyDepth,
            },
            '*' => Token::Run,
            '?' => Token::One,
            '\\' => Token::Literal(chars.next()?),
            '[' => class(&mut chars)?,
            _ => Token::Literal(c),
        });
    }
    Some(tokens)
}

fn class(chars: &mut std::iter::Peekable<std::str::Chars<'_>>) -> Option<Token> {
    let member = |chars: &mut std::iter::Peekable<std::str::Chars<'_>>| match chars.next()? {
        '-' | ']' => None,
        '\\' => chars.next(),
        c => Some(c),
    };
    let negated = chars.next_if_eq(&'^').is_some();
    let mut ranges = Vec::new();
    while ranges.is_empty() || chars.next_if_eq(&']').is_none() {
        let low = member(chars)?;
        ranges.push((
            low,
            if chars.next_if_eq(&'-').is_some() {
                member(chars)?
            } else {
                low
            },
        ));
    }
    Some(Token::Class { negated, ranges })
}

/// Tracks every prefix of `path` that the tokens so far can match, so no pattern backtracks.
fn matches(tokens: &[Token], path: &[char]) -> bool {
    let mut reached = vec![false; path.len() + 1];
    reached[0] = true;
    for token in tokens {
        let mut next = vec![false; path.len() + 1];
        let mut any_before = false;
        for end in 0..=path.len() {
            let last = end.checked_sub(1).map(|at| path[at]);
            let one =
                |fits: &dyn Fn(char) -> bool| last.is_some_and(|c| reached[end - 1] && fits(c));
            next[end] = match token {
                Token::Literal(literal) => one(&|c| c == *literal),
                Token::One => one(&|c| c != '/'),
                Token::Class { negated, ranges } => one(&|c| {
                    c != '/'
                        && ranges.iter().any(|(low, high)| (*low..=*high).contains(&c)) != *negated
                }),
                Token::Run => reached[end] || last.is_some_and(|c| c != '/' && next[end - 1]),
                Token::AnyDepth => reached[end] || any_before,
                Token::Directories => reached[end] || (any_before && last == Some('/')),
            };
            any_before |= reached[end];
        }
        if !any_before {
            return false;
        }
        reached = next;
    }
    reached[path.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_follow_go() {
        let matches = |pattern, path| Glob::new(pattern).unwrap().matches(path);
        assert!(matches("*", ".env") && !matches("*", "a/b"));
        assert!(matches("**/*.so", "a/x.so") && !matches("**/*.so", "a/b/x.so"));
        assert!(matches("a[^1]", "a2") && matches("a[!1]", "a1") && matches(r"\*", "*"));
        assert!(Glob::new("[").is_err() && Glob::new("[]").is_err());
    }

    #[test]
    fn the_extended_reading_has_braces_and_depth() {
        let matches = |pattern, path| Glob::extended(pattern).unwrap().matches(path);
        assert!(matches("**/*.so", "x.so") && matches("**/*.so", "a/b/x.so"));
        assert!(matches("{a,b{c,d}}", "bd") && !matches("{a,b}", "ab"));
        assert!(Glob::extended(&"{a,b}".repeat(20)).is_err());
    }
}
