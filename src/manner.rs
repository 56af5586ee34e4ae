//! What each command may do, and which global flags it cannot honour.

use plugset_manifest::Platform;

use crate::cli::{Format, Global};
use crate::commands::Command;
use crate::failure::Failure;

/// How far a command goes with a set that it finds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Access {
    /// It starts no program of an entry, in any set.
    #[default]
    Reads,
    /// It starts an entry's programs only if the set is trusted.
    Looks,
    /// It may start them, and the set is trusted from then on.
    Changes,
}

pub fn access(command: &Command) -> Access {
    match command {
        Command::Sync(args) => args.options.access(),
        Command::Remove(args) => args.options.access(),
        Command::Upgrade(args) => args.options.access(),
        // What is being added is not in the set yet, so no trust in the set covers it.
        Command::Add(args) if args.options.dry_run => Access::Reads,
        Command::Lock(args) if args.check => Access::Reads,
        Command::Rollback(args) if args.dry_run => Access::Reads,
        Command::Info(_) | Command::Outdated(_) => Access::Looks,
        Command::Add(_)
        | Command::Init(_)
        | Command::Import(_)
        | Command::Lock(_)
        | Command::Rollback(_)
        | Command::Bundle(_) => Access::Changes,
        command if is_stock(command) => Access::Changes,
        _ => Access::Reads,
    }
}

pub fn is_stock(command: &Command) -> bool {
    matches!(
        command,
        Command::Krew(_) | Command::Helm(_) | Command::Grafana(_) | Command::Restish(_)
    )
}

/// Fails if the command would do something else than a global flag asks for.
pub fn refuse_unheeded_flags(command: &Command, global: &Global) -> Result<(), Failure> {
    let runs_here = matches!(
        command,
        Command::Run(_) | Command::Exec(_) | Command::Get(_) | Command::Call(_)
    );
    if runs_here
        && global
            .platform
            .iter()
            .any(|platform| *platform != Platform::current())
    {
        return Err(Failure::usage(
            "this command starts programs on this machine, so it takes no other --platform",
        ));
    }
    let has_only_text = match command {
        Command::Restish(args) => !args.is_list(),
        command => is_stock(command),
    };
    if has_only_text && global.format != Format::Text {
        return Err(Failure::usage(
            "this command prints only text, so it takes no --format",
        ));
    }
    if runs_here && !matches!(global.format, Format::Text | Format::Json) {
        return Err(Failure::usage("this command's --format is text or json"));
    }
    if global.format == Format::Markdown
        && !matches!(command, Command::Lock(_) | Command::Upgrade(_))
    {
        return Err(Failure::usage(
            "only `lock` and `upgrade` take --format markdown",
        ));
    }
    if global.user && global.file.is_some() {
        return Err(Failure::usage("give --user or -f, not both"));
    }
    if is_stock(command) && global.file.is_some() {
        return Err(Failure::usage(
            "the stock installers' command lines use no set, so they take no -f",
        ));
    }
    Ok(())
}
