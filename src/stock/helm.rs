//! `plugset helm plugin ..`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use plugset_helm::variables::GNUPGHOME;
use plugset_helm::{HOST, InstallError, provenance};
use plugset_manifest::config::Config;
use plugset_manifest::doc::Document;
use plugset_manifest::listed::Listed;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest, Target};
use plugset_manifest::set::{Entry, Repository, Set, Signatures, Source, UrlKind};
use plugset_manifest::{Environment, relpath, text};
use plugset_store::http::Client;
use plugset_store::signature::Keyring;
use plugset_store::{digest, files};
use plugset_sync::Manager;
use plugset_sync::look::inventory::Installed;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{output, stock};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset helm plugin install https://github.com/databus23/helm-diff --version v3.9.0
  plugset helm plugin list")]
pub struct Args {
    #[command(subcommand)]
    group: Group,
    /// Who must be able to load what is installed, as the set's `helm:` says
    #[arg(
        long,
        global = true,
        env = "PLUGSET_HELM",
        default_value = "both",
        value_name = "3|4|both"
    )]
    helm: Target,
    /// Run no hook
    #[arg(long, global = true)]
    no_hooks: bool,

    /// Has no effect; -v shows more
    #[arg(long, global = true)]
    debug: bool,
}

#[derive(Debug, clap::Subcommand)]
enum Group {
    /// Install, list, update or uninstall Helm plugins
    #[command(subcommand)]
    Plugin(Command),
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Install a plugin by name, or from git, an archive, a registry or a directory
    #[command(visible_alias = "add")]
    Install(Install),
    /// List the installed plugins
    #[command(visible_alias = "ls")]
    List,
    /// Move plugins to the newest version that they were installed to follow
    #[command(visible_alias = "up")]
    Update {
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Uninstall plugins
    #[command(visible_aliases = ["rm", "remove"])]
    Uninstall {
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Check an archive against the .prov file beside it
    Verify {
        path: PathBuf,
        /// The public keys [default: pubring.gpg of GnuPG]
        #[arg(long, value_name = "FILE")]
        keyring: Option<PathBuf>,
    },
}

#[derive(Debug, clap::Args)]
struct Install {
    #[arg(value_name = "NAME|PATH|URL")]
    source: String,
    /// A version, range or git ref [default: the newest release]
    #[arg(long)]
    version: Option<String>,
    /// Demand a good signature [default: only with --keyring]
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    verify: Option<bool>,
    /// The public keys [default: pubring.gpg of GnuPG]
    #[arg(long, value_name = "FILE")]
    keyring: Option<PathBuf>,
    /// Reach the registry without TLS
    #[arg(long)]
    plain_http: bool,
    /// Accept any certificate
    #[arg(long)]
    insecure_skip_tls_verify: bool,
    /// PEM certificates to trust
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[arg(long, requires = "password")]
    username: Option<String>,
    #[arg(long, requires = "username")]
    password: Option<String>,
}

fn keyring(environment: &Environment, given: Option<&PathBuf>) -> PathBuf {
    let gnupg = || {
        environment
            .path(&GNUPGHOME)
            .or_else(|| Some(environment.home()?.join(".gnupg")))
            .unwrap_or_default()
    };
    given
        .cloned()
        .unwrap_or_else(|| gnupg().join("pubring.gpg"))
}

fn announce(verb: &str, name: &str) -> Result<(), Failure> {
    Ok(output::print(&format!(
        "{verb} plugin: {}\n",
        text::one_line(name)
    ))?)
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Group::Plugin(command) = &args.group;
    let mut manager = context.manager_in(context.dirs_for(None))?;
    let set = Set {
        helm: args.helm,
        ..Set::default()
    };
    match command {
        Command::Install(given) => {
            manager.client = client(context, given)?;
            install(&manager, set, given, args.no_hooks)
        }
        Command::List => list(&manager),
        Command::Update { names } => names
            .iter()
            .try_for_each(|name| update(&manager, &set, name, args.no_hooks)),
        Command::Uninstall { names } => names.iter().try_for_each(|name| {
            let found = find(&manager, name)?;
            let name = found.as_ref().map_or(name, |plugin| &plugin.name);
            stock::uninstall_with(&manager, HOST, name, args.no_hooks)?;
            announce("Uninstalled", name)
        }),
        Command::Verify {
            path,
            keyring: given,
        } => verify(path, &keyring(&context.environment, given.as_ref())),
    }
    .map(|()| ExitCode::SUCCESS)
}

fn client(context: &Context, args: &Install) -> Result<Client, Failure> {
    let mut config = Config::load(&context.environment)?;
    config.ca_file = args.ca_file.clone().or(config.ca_file);
    let source = plugset_manifest::set::strip_credentials(&args.source);
    let registry = source
        .strip_prefix("oci://")
        .and_then(|rest| rest.split('/').next());
    config
        .plain_http
        .extend(registry.filter(|_| args.plain_http).map(str::to_owned));
    let client = Client::new(&context.environment, config, context.global.offline);
    if let (Some(user), Some(password)) = (&args.username, &args.password) {
        client.credentials().add_login(&args.source, user, password);
    }
    Ok(if args.insecure_skip_tls_verify {
        client.without_verification()
    } else {
        client
    })
}

fn install(
    manager: &Manager<'_>,
    mut set: Set,
    args: &Install,
    no_hooks: bool,
) -> Result<(), Failure> {
    let is_url = !Path::new(&args.source).exists() && UrlKind::of(&args.source).is_some();
    let is_name = !Path::new(&args.source).exists()
        && relpath::is_safe_name(&args.source)
        && !args.source.contains('.');
    let (name, source) = if is_url {
        (None, Source::Url(args.source.clone()))
    } else if is_name {
        (Some(args.source.as_str()), Source::Listed { index: None })
    } else {
        (None, Source::Path(stock::absolute(&args.source)))
    };
    if args.verify.unwrap_or(args.keyring.is_some()) {
        set.signatures = Signatures {
            require: true,
            keyring: Some(stock::absolute(keyring(
                manager.environment(),
                args.keyring.as_ref(),
            ))),
            ..Signatures::default()
        };
    }
    let entry = Entry {
        version: args.version.clone().filter(|version| !version.is_empty()),
        ..Entry::new(HOST, name, source)
    };
    let done = stock::install_with(manager, &set, vec![entry.clone()], no_hooks)?;
    let is_it = |plugin: &&Installed| {
        plugin
            .locked
            .as_ref()
            .is_some_and(|locked| locked.target() == entry.target())
    };
    let name = match done.changes.first() {
        Some(change) => Some(change.name.clone()),
        None => stock::installed(manager, HOST)?
            .iter()
            .find(is_it)
            .map(|plugin| plugin.name.clone()),
    };
    announce("Installed", &name.unwrap_or_else(|| entry.target()))
}

/// The plugin of that name, else the one that was installed by that name of a list.
fn find(manager: &Manager<'_>, name: &str) -> Result<Option<Installed>, Failure> {
    let installed = stock::installed(manager, HOST)?;
    let listed = Listed::find_built_in(HOST, name).and_then(|listed| listed.repository());
    let is_from_it = |plugin: &&Installed| {
        let own = plugin
            .locked
            .as_ref()
            .and_then(|locked| Repository::of(&locked.source_entry().source));
        own.zip(listed.as_ref())
            .is_some_and(|(own, listed)| own.is(listed))
    };
    let named = installed.iter().find(|plugin| plugin.name == name);
    Ok(named.or_else(|| installed.iter().find(is_from_it)).cloned())
}

fn update(manager: &Manager<'_>, set: &Set, name: &str, no_hooks: bool) -> Result<(), Failure> {
    let plugin = find(manager, name)?.ok_or_else(|| stock::not_installed(HOST, name))?;
    let entry = manager.trace(&plugin).map_err(|reason| {
        Failure::new(
            "untraceable",
            format!("helm:{name} cannot be updated: {reason}"),
        )
    })?;
    stock::install_with(
        manager,
        set,
        vec![Entry {
            version: plugin.locked.and_then(|locked| locked.requested),
            ..entry
        }],
        no_hooks,
    )?;
    announce("Updated", name)
}

/// Helm 3's columns, padded and parted by tabs.
fn list(manager: &Manager<'_>) -> Result<(), Failure> {
    let row = |plugin: Installed| {
        let manifest = Document::read_yaml(&plugin.path.join(MANIFEST_FILE))
            .and_then(|document| Manifest::parse(&document))
            .unwrap_or_default();
        let description = if manifest.long_help.is_empty() {
            manifest.short_help
        } else {
            manifest.long_help
        };
        [
            plugin.name,
            manifest.version,
            description.lines().next().unwrap_or_default().to_owned(),
        ]
        .map(|cell| text::one_line(&cell).into_owned())
    };
    let rows: Vec<_> = std::iter::once(["NAME", "VERSION", "DESCRIPTION"].map(str::to_owned))
        .chain(stock::installed(manager, HOST)?.into_iter().map(row))
        .collect();
    let widths: [usize; 3] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    let padded =
        |(cell, width): (&String, usize)| cell.clone() + &" ".repeat(width - cell.chars().count());
    let lines = rows.iter().map(|row| {
        row.iter()
            .zip(widths)
            .map(padded)
            .collect::<Vec<_>>()
            .join("\t")
            + "\n"
    });
    Ok(output::print(&lines.collect::<String>())?)
}

fn verify(path: &Path, keyring: &Path) -> Result<(), Failure> {
    let sha256 = digest::sha256_of(fs_err::File::open(path)?)?;
    let prov = path.with_added_extension("prov");
    let signer = provenance::verify(
        &fs_err::read(&prov)?,
        &Keyring::read(keyring)?,
        &files::name_of(path),
        &sha256,
    )
    .map_err(|cause| InstallError::Provenance {
        file: prov.display().to_string(),
        cause,
    })?;
    Ok(output::print(&format!(
        "Using Key With Fingerprint: {signer}\nPlugin Hash Verified: sha256:{sha256}\n"
    ))?)
}
