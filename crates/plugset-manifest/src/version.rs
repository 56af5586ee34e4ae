//! Versions, and ranges as npm and Helm write them.

use std::cmp::Ordering;

use semver::Prerelease;
pub use semver::Version;

/// Reads a version as tags spell it: with or without `v`, and with one to three numbers.
pub fn parse(text: &str) -> Option<Version> {
    let partial = Partial::parse(text)?;
    (!partial.wildcard).then(|| partial.lowest())
}

/// `text` without the `v` before its first digit.
pub fn without_v(text: &str) -> &str {
    text.strip_prefix(['v', 'V'])
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        .unwrap_or(text)
}

/// Whether two texts are the same but for a leading `v`.
pub fn same(a: &str, b: &str) -> bool {
    without_v(a) == without_v(b)
}

/// `version`, with a `v` only if `model` has one. A text that is no version stays as it is.
pub fn spelled_like(model: &str, version: &str) -> String {
    if parse(model).is_none() || parse(version).is_none() {
        return version.to_owned();
    }
    let prefix = model.strip_suffix(without_v(model)).unwrap_or_default();
    format!("{prefix}{}", without_v(version))
}

/// Whether `a` is a later version than `b`. Texts that are not versions are never later.
pub fn is_newer(a: &str, b: &str) -> bool {
    parse(a)
        .zip(parse(b))
        .is_some_and(|(a, b)| a.cmp_precedence(&b).is_gt())
}

/// Chooses among `candidates` for what the user asked: that very version, else the highest in
/// the range. With nothing asked it is the highest release, else the highest pre-release.
pub fn pick<'a, T>(
    wanted: Option<&str>,
    candidates: &'a [T],
    text: impl Fn(&T) -> &str,
) -> Option<&'a T> {
    let highest = |fits: &dyn Fn(&Version) -> bool| {
        let versions = candidates
            .iter()
            .rev()
            .filter_map(|item| Some((parse(text(item)).filter(fits)?, item)));
        // A tag such as `20190101` is a date, and loses to any real version.
        let is_date = |item: &T| {
            without_v(text(item))
                .split('-')
                .next()
                .and_then(|first| first.parse::<u64>().ok())
                .is_some_and(|number| number >= 1000)
        };
        versions
            .max_by(|(a, a_item), (b, b_item)| {
                is_date(b_item)
                    .cmp(&is_date(a_item))
                    .then(a.cmp_precedence(b))
            })
            .map(|(_, item)| item)
    };
    let Some(wanted) = wanted else {
        return highest(&|version| version.pre.is_empty()).or_else(|| highest(&|_| true));
    };
    let exact = candidates.iter().find(|item| text(item) == wanted);
    exact
        .or_else(|| candidates.iter().find(|item| same(text(item), wanted)))
        .or_else(|| {
            let range = Range::parse(wanted).ok()?;
            highest(&|version| range.matches(version))
        })
}

/// Whether [`pick`] could choose `version` for `wanted`.
pub fn satisfies(wanted: &str, version: &str) -> bool {
    pick(Some(wanted), &[version], |text| text).is_some()
}

/// Whether `wanted` names one version and no range.
pub fn is_exact(wanted: &str) -> bool {
    Partial::parse(wanted.trim_start_matches('=')).is_some_and(|partial| partial.numbers.len() == 3)
}

/// Text that is not a range.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("`{0}` is not a version or a range such as ^1.2 or \">=1.2 <2\"")]
pub struct RangeError(String);

/// A version whose later numbers may be missing or wildcards.
struct Partial {
    numbers: Vec<u64>,
    pre: Prerelease,
    wildcard: bool,
}

impl Partial {
    fn parse(text: &str) -> Option<Self> {
        let text = without_v(text);
        let text = match text.split_once('+') {
            Some((_, build)) if build.is_empty() || semver::BuildMetadata::new(build).is_err() => {
                return None;
            }
            Some((rest, _)) => rest,
            None => text,
        };
        let (core, pre) = match text.split_once('-') {
            Some((_, "")) => return None,
            Some((core, pre)) => (core, Prerelease::new(pre).ok()?),
            None => (text, Prerelease::EMPTY),
        };
        let mut partial = Self {
            numbers: Vec::new(),
            pre,
            wildcard: false,
        };
        for (index, part) in core.split('.').enumerate() {
            match part {
                _ if index > 2 => return None,
                "x" | "X" | "*" => partial.wildcard = true,
                _ if part.is_empty() || !part.bytes().all(|b| b.is_ascii_digit()) => return None,
                _ if partial.wildcard => {}
                _ => partial.numbers.push(part.parse().ok()?),
            }
        }
        Some(partial)
    }

    fn lowest(&self) -> Version {
        let number = |index: usize| self.numbers.get(index).copied().unwrap_or(0);
        Version {
            pre: self.pre.clone(),
            ..Version::new(number(0), number(1), number(2))
        }
    }

    /// The lower bound: for `1.2`, pre-releases of 1.2.0 are inside it.
    fn floor(&self) -> Version {
        let lowest = self.lowest();
        if self.numbers.len() < 3 && self.pre.is_empty() {
            earliest(lowest)
        } else {
            lowest
        }
    }

    /// The first version after all that share the first `kept` numbers.
    fn after(&self, kept: usize) -> Version {
        let Version {
            major,
            minor,
            patch,
            ..
        } = self.lowest();
        earliest(match kept {
            0 => Version::new(u64::MAX, u64::MAX, u64::MAX),
            1 => Version::new(major.saturating_add(1), 0, 0),
            2 => Version::new(major, minor.saturating_add(1), 0),
            _ => Version::new(major, minor, patch.saturating_add(1)),
        })
    }
}

fn earliest(version: Version) -> Version {
    Version {
        pre: Prerelease::new("0").unwrap_or_default(),
        ..version
    }
}

#[derive(Clone, Debug)]
enum Test {
    Compare(&'static [Ordering], Version),
    Within(Version, Version),
    Not(Box<Test>),
}

impl Test {
    fn new(operator: &str, partial: &Partial) -> Option<Self> {
        use Ordering::{Equal, Greater, Less};
        let given = partial.numbers.len();
        let up_to = |kept| Self::Within(partial.floor(), partial.after(kept));
        Some(match operator {
            "" | "=" if given == 3 => Self::Compare(&[Equal], partial.lowest()),
            "" | "=" => up_to(given),
            "!=" => Self::Not(Box::new(Self::new("=", partial)?)),
            ">=" | "=>" => Self::Compare(&[Greater, Equal], partial.floor()),
            "<" => Self::Compare(&[Less], partial.floor()),
            ">" if given == 3 => Self::Compare(&[Greater], partial.lowest()),
            ">" => Self::Compare(&[Greater, Equal], partial.after(given)),
            "<=" | "=<" if given == 3 => Self::Compare(&[Less, Equal], partial.lowest()),
            "<=" | "=<" => Self::Compare(&[Less], partial.after(given)),
            "~" | "~>" => up_to(given.min(2)),
            "^" => up_to(
                partial
                    .numbers
                    .iter()
                    .position(|number| *number != 0)
                    .map_or(given, |at| at + 1),
            ),
            _ => return None,
        })
    }

    fn passes(&self, version: &Version) -> bool {
        match self {
            Self::Compare(allowed, bound) => allowed.contains(&version.cmp_precedence(bound)),
            Self::Within(low, high) => {
                version.cmp_precedence(low).is_ge() && version.cmp_precedence(high).is_lt()
            }
            Self::Not(test) => !test.passes(version),
        }
    }
}

/// Tests that must all pass.
#[derive(Clone, Debug, Default)]
struct Alternative {
    tests: Vec<Test>,
    names_prerelease: bool,
}

impl Alternative {
    fn parse(text: &str) -> Option<Self> {
        let words: Vec<&str> = text
            .split([' ', '\t', ','])
            .filter(|word| !word.is_empty())
            .collect();
        let mut alternative = Self::default();
        let mut rest = words.as_slice();
        while let [word, after @ ..] = rest {
            let (operator, version) =
                word.split_at(word.find(|c| !"<>=!~^".contains(c)).unwrap_or(word.len()));
            rest = match after {
                ["-", high, after @ ..] => {
                    alternative.push(">=", word)?;
                    alternative.push("<=", high)?;
                    after
                }
                [next, after @ ..] if version.is_empty() => {
                    alternative.push(operator, next)?;
                    after
                }
                _ => {
                    alternative.push(operator, version)?;
                    after
                }
            };
        }
        Some(alternative)
    }

    fn push(&mut self, operator: &str, version: &str) -> Option<()> {
        let partial = Partial::parse(version)?;
        self.names_prerelease |= !partial.pre.is_empty();
        self.tests.push(Test::new(operator, &partial)?);
        Some(())
    }

    fn passes(&self, version: &Version) -> bool {
        self.tests.iter().all(|test| test.passes(version))
    }
}

/// A range in npm's syntax, with Helm's commas, `!=`, `=>` and `=<` besides.
#[derive(Clone, Debug)]
pub struct Range(Vec<Alternative>);

impl Range {
    pub fn parse(text: &str) -> Result<Self, RangeError> {
        let alternatives: Option<_> = text.split("||").map(Alternative::parse).collect();
        alternatives
            .map(Self)
            .ok_or_else(|| RangeError(text.to_owned()))
    }

    /// Like [`Self::parse`], but refuses what only Helm reads.
    pub fn parse_npm(text: &str) -> Result<Self, RangeError> {
        if [",", "!", "=>", "=<"]
            .iter()
            .any(|helm_only| text.contains(helm_only))
        {
            return Err(RangeError(text.to_owned()));
        }
        Self::parse(text)
    }

    /// A pre-release matches only an alternative that names one, as in Helm.
    pub fn matches(&self, version: &Version) -> bool {
        self.0
            .iter()
            .any(|each| (version.pre.is_empty() || each.names_prerelease) && each.passes(version))
    }

    /// Pre-releases match like any other version, as with npm's `includePrerelease`.
    pub fn matches_with_prereleases(&self, version: &Version) -> bool {
        self.0.iter().any(|each| each.passes(version))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn matches(range: &str, version: &str) -> bool {
        Range::parse(range)
            .unwrap()
            .matches(&parse(version).unwrap())
    }

    #[test]
    fn ranges_mean_what_they_do_in_npm_and_helm() {
        let cases = [
            ("^1.2", "1.9.0", "2.0.0"),
            ("^0.2.3", "0.2.9", "0.3.0"),
            ("^0.0.3", "0.0.3", "0.0.4"),
            ("~1.2.3", "1.2.9", "1.3.0"),
            ("~1", "1.9.0", "2.0.0"),
            (">=1.2, <1.5", "1.4.0", "1.1.0"),
            (">= 1.2 != 1.4.0", "1.3.0", "1.4.0"),
            ("1.2 - 1.4", "1.4.9", "1.5.0"),
            (">7.x.x", "8.0.0", "7.9.0"),
            ("<=1.2", "1.2.9", "1.3.0"),
            ("1.x || 3", "3.1.0", "2.0.0"),
            ("7.0.6", "v7.0.6+b", "7.0.7"),
            ("*", "0.0.1", "1.0.0-rc.1"),
            (">=1.0.0-0", "1.2.0-rc.1", "0.9.0"),
        ];
        for (range, inside, outside) in cases {
            assert!(
                matches(range, inside) && !matches(range, outside),
                "{range}"
            );
        }
        for bad in [">=10 junk", "1.2.3.4", ">", "main", "^^1"] {
            assert!(Range::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn grafana_builds_are_prereleases() {
        let fits = |range, version| {
            Range::parse_npm(range)
                .unwrap()
                .matches_with_prereleases(&parse(version).unwrap())
        };
        assert!(fits(">=12.0.0", "12.1.0-85000") && fits(">=12.0.0-0", "12.0.0-85000"));
        assert!(!fits(">=12.0.0", "12.0.0-85000"));
    }

    #[test]
    fn an_exact_tag_beats_the_range_it_could_be() {
        let pick = |wanted, tags: &[&'static str]| pick(wanted, tags, |tag| tag).copied();
        assert_eq!(
            pick(Some("1.10"), &["v1.10.3", "v1.10", "v1.1.0"]),
            Some("v1.10")
        );
        assert_eq!(
            pick(Some("1.10"), &["v1.10.3", "v1.10.0", "v1.1.0"]),
            Some("v1.10.3")
        );
        assert_eq!(
            pick(None, &["v2.0.0-rc.1", "v1.9.0", "v1.10.0", "nightly"]),
            Some("v1.10.0")
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn releases_match_as_in_the_semver_crate(
            range in "(=|>|>=|<|<=|~|\\^)[0-2](\\.[0-2]){0,2}(, (>|>=|<|<=)[0-2](\\.[0-2]){0,2})?",
            version in "[0-3]\\.[0-3]\\.[0-3]",
        ) {
            let expected = semver::VersionReq::parse(&range).unwrap().matches(&Version::parse(&version).unwrap());
            prop_assert_eq!(matches(&range, &version), expected);
        }
    }
}
