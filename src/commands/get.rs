//! `plugset get`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use plugset_helm::RunError;
use plugset_helm::run::{self, GetOptions, Plugin};
use plugset_run::Error;
use plugset_store::{files, interrupt};

use crate::context::Context;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
A plugin that needs a login reads HELM_PLUGIN_USERNAME and HELM_PLUGIN_PASSWORD.

Examples:
  plugset get s3://charts/index.yaml
  plugset get -o web.tgz s3://charts/web-1.2.0.tgz
  plugset get --plugin ./my-downloader demo://example.com/file")]
pub struct Args {
    /// What to fetch
    url: String,
    /// Write to FILE, and only if the whole download succeeds
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Use the plugin in this directory, not an installed one
    #[arg(long, value_name = "DIR")]
    plugin: Option<PathBuf>,
    /// A client certificate for the plugin to use
    #[arg(long, value_name = "FILE")]
    cert_file: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Certificate authorities for the plugin to trust
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let scheme = plugset_run::net::scheme(&args.url)?;
    if context.global.offline {
        return Err(Failure::usage(
            "`get` cannot keep a downloader plugin off the network, as --offline asks",
        ));
    }
    let plugin_dirs = plugset_helm::plugin_dirs(&context.dirs()?);
    let plugin = match &args.plugin {
        Some(dir) => Plugin::read(dir)?,
        None => run::find_getter(&plugin_dirs, &scheme).ok_or(RunError::NoGetter { scheme })?,
    };
    let [cert_file, key_file, ca_file] = [&args.cert_file, &args.key_file, &args.ca_file]
        .map(|file| file.clone().unwrap_or_default());
    let options = GetOptions {
        cert_file,
        key_file,
        ca_file,
        interactive: true,
    };
    let fetch = |out: &mut dyn Write| {
        plugin.get(&context.environment, &plugin_dirs, &args.url, &options, out)
    };
    interrupt::catch();
    let fetched = match args
        .output
        .as_deref()
        .filter(|path| path.as_os_str() != "-")
    {
        // A device or pipe cannot be replaced.
        Some(path) if path.exists() && !path.is_file() => fetch(&mut fs_err::File::create(path)?),
        Some(path) => files::replace_with(path, |file| fetch(file)),
        None => fetch(&mut io::stdout().lock()),
    };
    match fetched {
        Err(Error::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => {}
        other => other?,
    }
    Ok(ExitCode::SUCCESS)
}
