//! Which Grafana it is.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use plugset_lint::Options;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::paths::Real;
use plugset_manifest::set::Set;
use plugset_manifest::version::{self, Range};
use plugset_run::process::{Child, Tail};
use plugset_store::files;

use super::Settings;
use super::expand::file_text;

const PROGRAMS: [(&str, &str); 2] = [("grafana", "--version"), ("grafana-server", "-v")];
const PATIENCE: Duration = Duration::from_secs(10);

/// A major and a minor version, which is as finely as Grafana's behaviour is told apart here.
pub(crate) type Series = (u64, u64);

/// Stands for the newest Grafana where no version is known.
pub(crate) const NEWEST: Series = (u64::MAX, 0);

/// The version without what an image or a package adds to it: `12.3.0-ubuntu` is 12.3.0.
pub(crate) fn plain(text: &str) -> &str {
    let text = version::without_v(text);
    let mut parts = text.split(['-', '+']);
    let release = parts.next().unwrap_or_default();
    match parts.next().filter(|word| is_prerelease(word)) {
        Some(word) => &text[..release.len() + 1 + word.len()],
        None => release,
    }
}

/// Nightly and cloud builds have a long number; a package's revision is a short one.
fn is_prerelease(word: &str) -> bool {
    let is_build = word.len() > 3 && word.starts_with(|c: char| c.is_ascii_digit());
    let stages = ["pre", "alpha", "beta", "rc"];
    is_build || word == "0" || stages.iter().any(|stage| word.starts_with(stage))
}

pub(crate) fn series(text: &str) -> Option<Series> {
    version::parse(plain(text)).map(|parsed| (parsed.major, parsed.minor))
}

/// Whether `grafana` is in the range that a plugin asks for. What cannot be read counts as fitting.
pub(crate) fn is_in_range(grafana: &str, range: &str) -> bool {
    let both = Range::parse(range).ok().zip(version::parse(plain(grafana)));
    both.is_none_or(|(range, grafana)| range.matches_with_prereleases(&grafana))
}

/// The Grafana that `set` is for: the one that it names, else the one that is installed.
pub(crate) fn of_set(set: &Set, dirs: &Dirs) -> Option<String> {
    set.grafana.clone().or_else(|| installed(dirs))
}

/// The Grafana that a verdict is for. It may start a program, so ask only when the answer matters.
pub(crate) fn judged_for(options: &Options<'_>) -> Option<Series> {
    match options.grafana {
        Some(named) => series(named),
        None => series(&installed(options.machine?)?),
    }
}

/// The version of this machine's Grafana: from the `VERSION` file of its home, else from the program on `PATH`.
pub fn installed(dirs: &Dirs) -> Option<String> {
    let settings = Settings::read(dirs.environment());
    let in_file = settings
        .home()
        .and_then(|home| first_version(&file_text(&home.join("VERSION"))?));
    in_file.or_else(|| {
        PROGRAMS
            .iter()
            .find_map(|(name, flag)| first_version(&ask(&program(dirs, name)?, flag)?))
    })
}

fn first_version(text: &str) -> Option<String> {
    text.split_whitespace()
        .map(plain)
        .find(|word| version::is_exact(word))
        .map(str::to_owned)
}

/// The program on `PATH`, unless it may have come with a checkout or is a link to plugset.
fn program(dirs: &Dirs, name: &str) -> Option<PathBuf> {
    let found = files::which(dirs.environment(), name).filter(|path| path.is_absolute())?;
    let real = found.real().ok()?;
    let real_dir = found.parent()?.real().ok()?;
    let doubtful = dirs.root().filter(|_| !dirs.is_trusted());
    let is_of_checkout = doubtful.is_some_and(|root| {
        found.starts_with(root) || root.real().is_ok_and(|root| real_dir.starts_with(root))
    });
    let is_plugset = plugset_run::program::own().is_ok_and(|own| own == real);
    (!is_of_checkout && !is_plugset).then_some(found)
}

fn ask(program: &Path, flag: &str) -> Option<String> {
    let mut command = Command::new(program);
    command.arg(flag).stdin(Stdio::null());
    let mut child = Child::spawn(command.stdout(Stdio::piped()).stderr(Stdio::null())).ok()?;
    let (pipes, mut said) = (child.take_output(), Tail::default());
    let status = child.pump(
        pipes,
        1,
        Some(Instant::now() + PATIENCE),
        &mut |_, bytes| {
            said.push(bytes);
            Ok(())
        },
    );
    status.ok()?.success().then(|| said.text())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_real_prerelease_survives_in_a_tag() {
        for (tag, expected) in [
            ("v12.3.0-ubuntu", "12.3.0"),
            ("12.0.1-security-01-ubuntu", "12.0.1"),
            ("11.6.1+security-01", "11.6.1"),
            ("12.1.1-debian-12-r1", "12.1.1"),
            ("12.1.1-1", "12.1.1"),
            ("12.1.0-85000-ubuntu", "12.1.0-85000"),
            ("10.0.0-beta1", "10.0.0-beta1"),
            ("11.6", "11.6"),
        ] {
            assert_eq!(plain(tag), expected);
        }
    }
}
