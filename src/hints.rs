//! Fits advice to the command line that it is given on, so that it works as printed.
//!
//! The crates below name a command as `plugset sync`, and know nothing of `--root`, `-f` or the stock command lines.

use std::path::Path;
use std::sync::OnceLock;

use plugset_manifest::text;

use crate::context::Context;

/// The commands that do nothing without a set.
const NEED_A_SET: [&str; 6] = ["sync", "lock", "upgrade", "outdated", "remove", "bundle"];
/// The commands that work on no set and no root.
const FOR_AUTHORS: [&str; 4] = ["lint", "new", "pack", "schema"];
/// The codes whose hints speak of a set or its entries.
const ABOUT_ENTRIES: &[&str] = &[
    "bad-name",
    "built-in",
    "checksum-of-tree",
    "duplicate",
    "incompatible",
    "needs-helm-4",
    "no-build",
    "no-path",
    "no-plugin-yaml",
    "no-release-file",
    "no-version",
    "several-in-release",
    "several-plugins",
    "unclear-program",
    "unknown-index",
];
const STOCK: [&str; 4] = ["krew", "helm", "grafana", "restish"];

#[derive(Debug, Default)]
struct Situation {
    /// The first word of the command.
    command: String,
    /// The long flags that the command takes.
    takes: Vec<String>,
    /// The global flags that were given and that say where to work, each with its value.
    given: Vec<(&'static str, String)>,
    set: std::path::PathBuf,
}

static SITUATION: OnceLock<Situation> = OnceLock::new();

/// Says once which command line is at work. `takes` are its long flags.
pub fn set_up(context: &Context, takes: Vec<String>) {
    let global = &context.global;
    let word = |path: &Path| text::shell_word(&path.to_string_lossy());
    let platform = if let [only] = global.platform.as_slice() {
        Some(only.to_string())
    } else {
        None
    };
    let given = [
        ("-f", global.file.as_deref().map(word)),
        ("--user", global.user.then(String::new)),
        ("--root", global.root.as_deref().map(word)),
        ("--cache-dir", global.cache_dir.as_deref().map(word)),
        ("--platform", platform),
    ];
    SITUATION.get_or_init(|| Situation {
        command: context
            .command
            .split(' ')
            .next()
            .unwrap_or_default()
            .to_owned(),
        takes,
        given: given
            .into_iter()
            .filter_map(|(flag, value)| Some((flag, value?)))
            .collect(),
        set: context.choice().path.clone(),
    });
}

/// `message`, with the flags of this command line in each plugset command that it names.
pub fn with_flags(message: &str) -> String {
    SITUATION.get().map_or_else(
        || message.to_owned(),
        |situation| situation.with_flags(message),
    )
}

/// The hint for the failure with this code. `usual` is the one for a set that is synced.
pub fn for_failure(code: &str, usual: Option<String>) -> Option<String> {
    match SITUATION.get() {
        Some(situation) if STOCK.contains(&situation.command.as_str()) => {
            situation.without_a_set(code, usual)
        }
        Some(situation) => situation.with_a_set(code, usual),
        None => usual,
    }
}

impl Situation {
    fn takes(&self, flag: &str) -> bool {
        self.takes.iter().any(|each| each == flag)
    }

    fn with_a_set(&self, code: &str, usual: Option<String>) -> Option<String> {
        match code {
            "hook-failed" if self.takes("no-hooks") => {
                usual.map(|hint| format!("{hint}, and --no-hooks skips all"))
            }
            "signer-changed" if self.takes("accept-signer") => {
                Some("if the publisher confirms the change, add --accept-signer".to_owned())
            }
            _ => usual,
        }
    }

    /// A stock command line has no set, so advice about an entry is of no use to it.
    fn without_a_set(&self, code: &str, usual: Option<String>) -> Option<String> {
        let hint = match (code, self.command.as_str()) {
            ("not-found" | "not-installed", _)
                if usual
                    .as_ref()
                    .is_some_and(|hint| hint.starts_with("did you mean")) =>
            {
                return usual;
            }
            ("hook-failed", _) if self.takes("no-hooks") => {
                "nothing was changed; --no-hooks skips hooks"
            }
            ("no-hook-result", _) if self.takes("no-hooks") => {
                "--no-hooks installs it without that"
            }
            ("needs-helm-4", "helm") => "add --helm 4 if only Helm 4 uses this directory",
            ("manifest-refused", "helm") => {
                "if only the other Helm uses this directory, name it with --helm"
            }
            ("unsigned", "helm") => "use a signed release, or leave out --verify and --keyring",
            ("not-found", "krew") => "look for it with `plugset krew search`",
            ("not-found", "grafana") => {
                "look for it with `plugset grafana cli plugins list-remote`"
            }
            ("not-installed", "krew") => "`plugset krew list` shows what is installed",
            ("not-installed", "helm") => "`plugset helm plugin list` shows what is installed",
            ("not-installed", "restish") => "`plugset restish plugin list` shows what is installed",
            ("not-installed", "grafana") => {
                "`plugset grafana cli plugins ls` shows what is installed"
            }
            _ if ABOUT_ENTRIES.contains(&code) => return None,
            _ => return usual,
        };
        Some(hint.to_owned())
    }

    fn with_flags(&self, message: &str) -> String {
        let (mut done, mut rest) = (String::new(), message);
        while let Some((before, line, after)) = next_command(rest) {
            let command = line.split(' ').next().unwrap_or_default();
            done += before;
            if NEED_A_SET.contains(&command)
                && !line.contains(" --orphans")
                && !self.set.exists()
                && !line.contains(" -f ")
                && !line.contains(" --user")
            {
                done.pop();
                done += &format!("a {command} of the set, named with -f,");
                rest = &after[1..];
            } else {
                done += &format!("plugset {}", self.command_with_flags(command, line));
                rest = after;
            }
        }
        done + rest
    }

    fn command_with_flags(&self, command: &str, line: &str) -> String {
        if FOR_AUTHORS.contains(&command)
            || line.ends_with("--help")
            || command.starts_with('-')
            || command == "activate"
        {
            return line.to_owned();
        }
        let applies = |flag: &str| match flag {
            "-f" => !STOCK.contains(&command) && !line.contains(" --user"),
            "--user" => !line.contains(" -f ") && !line.contains(" --user"),
            "--platform" => command != "run",
            _ => true,
        };
        let missing = self
            .given
            .iter()
            .filter(|(flag, _)| applies(flag) && !line.contains(&format!(" {flag} ")));
        let flags: String = missing
            .map(|(flag, value)| format!(" {flag} {value}").trim_end().to_owned())
            .collect();
        match line.strip_prefix("run ") {
            // Everything after the plugin is the plugin's.
            Some(plugin) => format!("run{flags} {plugin}"),
            None => format!("{line}{flags}"),
        }
    }
}

/// Finds the next command in backquotes or in `$(..)`. Gives the text before it, its words after `plugset`, and
/// the text after it.
fn next_command(message: &str) -> Option<(&str, &str, &str)> {
    message.match_indices("plugset ").find_map(|(at, program)| {
        let (before, words) = (&message[..at], &message[at + program.len()..]);
        let closing = match before.chars().next_back()? {
            '`' => '`',
            '(' if before.ends_with("$(") => ')',
            _ => return None,
        };
        let (line, after) = words.split_at(words.find(closing)?);
        Some((before, line, after))
    })
}
