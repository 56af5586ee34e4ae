//! Knowing a credential when we see one, and keeping it from those who did not ask.

use std::collections::BTreeSet;
use std::sync::Mutex;

use plugset_restish::message::Headers;
use url::Url;
use url::form_urlencoded::{self, byte_serialize};

use super::host::lock;

pub const PLACEHOLDER: &str = "<redacted>";

const HEADERS: [&str; 10] = [
    "authorization",
    "proxy-authorization",
    "cookie",
    "set-cookie",
    "api-key",
    "x-api-key",
    "x-api-token",
    "x-auth-token",
    "x-secret",
    "ocp-apim-subscription-key",
];
const QUERY: [&str; 10] = [
    "access_token",
    "refresh_token",
    "id_token",
    "token",
    "api_key",
    "apikey",
    "client_secret",
    "password",
    "secret",
    "subscription-key",
];
/// The secret parameters of Restish's auth types.
pub const AUTH_PARAMS: [&str; 5] = [
    "password",
    "token",
    "value",
    "client_secret",
    "redirect_key",
];

/// Shorter values would match too much other text.
const SHORTEST_SOUGHT: usize = 6;

fn is_among(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Whether a member of a body or of a plugin's settings is named like a credential.
pub fn is_secret_key(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name == "pin"
        || ["password", "passphrase", "secret", "token"]
            .iter()
            .any(|word| name.contains(word))
        || is_among(&name, &QUERY)
}

/// Whether `value` is long and mixed enough to be a token, and not a word.
fn resembles_token(value: &str) -> bool {
    let value = value.rsplit(' ').next().unwrap_or(value);
    let has = |test: fn(&u8) -> bool| value.as_bytes().iter().any(test);
    let is_mixed = has(u8::is_ascii_alphabetic) && has(u8::is_ascii_digit);
    value.len()
        >= if is_mixed {
            7
        } else if has(u8::is_ascii_punctuation) {
            10
        } else {
            20
        }
}

/// The credentials of this run: the names that the API's auth fills, and every value seen so far.
#[derive(Debug, Default)]
pub struct Secrets {
    names: Mutex<BTreeSet<String>>,
    values: Mutex<BTreeSet<String>>,
}

impl Secrets {
    /// Treats the header or query parameter `name` as a credential.
    pub fn mark(&self, name: &str) {
        lock(&self.names).insert(name.to_ascii_lowercase());
    }

    fn is_marked(&self, name: &str) -> bool {
        lock(&self.names).contains(&name.to_ascii_lowercase())
    }

    pub fn remember(&self, value: &str) {
        let after_scheme = value.split_once(' ').map(|(_, token)| token.to_owned());
        let forms = [value.to_owned(), byte_serialize(value.as_bytes()).collect()]
            .into_iter()
            .chain(after_scheme);
        lock(&self.values)
            .extend(forms.filter(|form| form.len() >= SHORTEST_SOUGHT && value != PLACEHOLDER));
    }

    /// Remembers the credentials in a request.
    pub fn learn(&self, url: &Url, headers: &Headers) {
        let secret_headers = headers.iter().filter(|(name, _)| self.is_header(name));
        secret_headers
            .flat_map(|(_, values)| values)
            .for_each(|value| self.remember(value));
        url.query_pairs()
            .filter(|(name, value)| self.is_query(name, value))
            .for_each(|(_, value)| self.remember(&value));
    }

    pub fn is_header(&self, name: &str) -> bool {
        is_among(name, &HEADERS) || self.is_marked(name)
    }

    pub fn is_query(&self, name: &str, value: &str) -> bool {
        is_among(name, &QUERY)
            || self.is_marked(name)
            || (is_among(name, &["auth", "key"]) && resembles_token(value))
    }

    pub fn occurs_in(&self, text: &str) -> bool {
        lock(&self.values).iter().any(|value| text.contains(value))
    }

    /// `text` without any value that was remembered.
    pub fn scrub(&self, text: &str) -> String {
        let values = lock(&self.values);
        let mut found: Vec<_> = values
            .iter()
            .filter(|value| text.contains(*value))
            .collect();
        found.sort_by_key(|value| std::cmp::Reverse(value.len()));
        found.into_iter().fold(text.to_owned(), |text, value| {
            text.replace(value, PLACEHOLDER)
        })
    }

    pub fn redact_headers(&self, headers: &Headers) -> Headers {
        let redact = |(name, values): (&String, &Vec<String>)| match name.as_str() {
            _ if self.is_header(name) => (name.clone(), vec![PLACEHOLDER.to_owned()]),
            // A server repeats the request's query in these.
            "Link" | "Location" | "Content-Location" | "Referer" => (
                name.clone(),
                values
                    .iter()
                    .map(|url| self.scrub(url).replace(PLACEHOLDER, "%3Credacted%3E"))
                    .collect(),
            ),
            _ => (name.clone(), values.clone()),
        };
        headers.iter().map(redact).collect()
    }

    /// A URL, whole or not, with no credential in it. As in Restish, the query comes out sorted.
    pub fn redact_url(&self, url: &str) -> String {
        let url = url.split('#').next().unwrap_or(url);
        let (address, query) = url.split_once('?').unwrap_or((url, ""));
        let start = address.find("://").map_or(0, |at| at + 3);
        let authority = address[start..].split('/').next().unwrap_or_default();
        let mut out = match authority.rfind('@') {
            Some(at) => format!("{}redacted{}", &address[..start], &address[start + at..]),
            None => address.to_owned(),
        };
        let mut pairs: Vec<_> = form_urlencoded::parse(query.as_bytes()).collect();
        pairs.sort_by(|a, b| a.0.cmp(&b.0));
        let mut redacted = form_urlencoded::Serializer::new(String::new());
        for (name, value) in &pairs {
            // Some servers also split a query at `;`.
            let hides_one = value
                .split(';')
                .skip(1)
                .filter_map(|part| part.split_once('='))
                .any(|(n, v)| self.is_query(n, v));
            redacted.append_pair(
                name,
                if hides_one || self.is_query(name, value) {
                    PLACEHOLDER
                } else {
                    value
                },
            );
        }
        if !pairs.is_empty() {
            out = format!("{out}?{}", redacted.finish());
        }
        out
    }
}

/// Hides what follows the likes of `password=` and `Authorization:` in a plugin's stderr.
pub fn scrub_assignments(text: &str) -> String {
    let mut out = String::new();
    let mut rest = text;
    while let Some(at) = rest.find(['=', ':']) {
        let name = rest[..at]
            .trim_end_matches('"')
            .rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-')
            .next();
        let (is_header, is_query) = name.map_or((false, false), |name| {
            (is_among(name, &HEADERS), is_among(name, &QUERY))
        });
        // `token: not found` is more likely a program's name and its message.
        let is_secret = is_header
            || (is_query
                && (rest[at..].starts_with('=') || !matches!(name, Some("token" | "secret"))));
        let value = rest[at + 1..].trim_start_matches([' ', '\t']);
        out.push_str(&rest[..rest.len() - value.len()]);
        rest = value;
        if is_secret {
            let ends =
                |c: char| c == '\n' || (!is_header && matches!(c, ' ' | '\t' | ',' | ';' | '&'));
            rest = &value[value.find(ends).unwrap_or(value.len())..];
            out.push_str("***");
        }
    }
    out + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_lose_their_credentials() {
        let secrets = Secrets::default();
        secrets.mark("Sig");
        for (url, redacted) in [
            (
                "http://h/a?z=1&TOKEN=x",
                "http://h/a?TOKEN=%3Credacted%3E&z=1",
            ),
            (
                "https://ann:p@ss@h/a@b#access_token=x",
                "https://redacted@h/a@b",
            ),
            (
                "api/a?key=name&key=abc1234&sig=1",
                "api/a?key=name&key=%3Credacted%3E&sig=%3Credacted%3E",
            ),
            (
                "h?%74oken=x&a=1;password=y",
                "h?a=%3Credacted%3E&token=%3Credacted%3E",
            ),
        ] {
            assert_eq!(secrets.redact_url(url), redacted);
        }
    }

    #[test]
    fn stderr_loses_assigned_credentials() {
        let said = "tried password=hunter2&a=b é\nAuthorization: Bearer abc\n{\"api_key\": \"k\", \"n\": 1}\ntoken: expired";
        let shown = "tried password=***&a=b é\nAuthorization: ***\n{\"api_key\": ***, \"n\": 1}\ntoken: expired";
        assert_eq!(scrub_assignments(said), shown);
    }
}
