//! `plugset pack`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use plugset_lint::pack::{self, Pushed, Release, Secrets, Selection, Source};
use plugset_lint::{Report, Totals};
use plugset_manifest::Host;
use plugset_manifest::glob::Glob;
use plugset_store::interrupt;
use plugset_store::oci::Reference;
use plugset_store::signature::SigningKey;

use super::lint::{Judging, text_for};
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::hosts;
use crate::output::{self, Level};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset pack hello
  plugset pack -o out --url https://example.com/hello/v0.1.0 hello
  plugset pack --sign --key release@example.com --keyring secret.gpg hello
  plugset pack --push oci://registry.example.com/plugins/hello hello")]
pub struct Args {
    /// The plugin's directory
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Where the release files go
    #[arg(short, long, value_name = "DIR", default_value = "release")]
    output: PathBuf,
    /// The host to pack for, if DIR has manifests for several
    #[arg(long)]
    host: Option<Host>,
    /// Leave out the paths that match, such as `tests` or `**/*.md`
    #[arg(long, value_name = "GLOB", value_parser = Glob::extended)]
    exclude: Vec<Glob>,
    /// Pack the hidden files, caches or `node_modules` that match, which are otherwise left out
    #[arg(long, value_name = "GLOB", value_parser = Glob::extended)]
    include: Vec<Glob>,
    /// Krew: the URL that the archives will be below [default: that of each `uri` in the manifest]
    #[arg(long, value_name = "URL", alias = "base-url", value_parser = web_url)]
    url: Option<String>,
    /// Helm: write a .prov signature for each Helm 4 archive
    #[arg(long, requires_all = ["key", "keyring"])]
    sign: bool,
    /// A part of the signing key's user id or fingerprint
    #[arg(long, value_name = "NAME", requires = "sign")]
    key: Option<String>,
    /// The secret keys, as `gpg --export-secret-keys` writes them
    #[arg(long, value_name = "FILE", requires = "sign")]
    keyring: Option<PathBuf>,
    /// A file whose first line is the key's passphrase; `-` is standard input
    #[arg(long, value_name = "FILE", requires = "sign")]
    passphrase_file: Option<PathBuf>,
    /// Helm: push the Helm 4 archives and their signatures to a registry
    #[arg(long, value_name = "oci://REGISTRY/REPOSITORY[:TAG]", value_parser = repository)]
    push: Option<String>,
    #[command(flatten)]
    judging: Judging,
}

fn web_url(text: &str) -> Result<String, &'static str> {
    let is_web = ["https://", "http://"].iter().any(|scheme| {
        text.strip_prefix(scheme)
            .is_some_and(|rest| !rest.is_empty())
    });
    is_web
        .then(|| text.to_owned())
        .ok_or("expected an https:// or http:// URL")
}

fn repository(text: &str) -> Result<String, String> {
    match Reference::parse(text.trim_end_matches('/')) {
        Ok(reference)
            if reference
                .name
                .as_ref()
                .is_some_and(|name| name.contains(':')) =>
        {
            Err("a push takes a tag, not a digest".to_owned())
        }
        Ok(_) => Ok(text.to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let json = context.json()?;
    let linters = hosts::linters();
    let lint = args.judging.options(context, &linters);
    let selection = Selection {
        exclude: &args.exclude,
        include: &args.include,
    };
    let mut source = Source::read(
        &args.dir,
        &args.output,
        selection,
        &plugset_lint::Options {
            host: args.host,
            ..lint
        },
    )?;
    if (args.sign || args.push.is_some()) && !source.host.has_images(&lint) {
        return Err(Failure::usage(
            "--sign and --push are for the Helm 4 archives of a Helm plugin",
        ));
    }

    let passphrase = passphrase(args)?;
    let key = signing_key(args, &passphrase)?;
    let (keyring, passphrase_file) = (args.keyring.as_deref(), args.passphrase_file.as_deref());
    for warning in source.withhold(&Secrets {
        keyring,
        passphrase_file,
        passphrase: &passphrase,
    })? {
        context.say(Level::Warning, &warning);
    }
    if let Some(note) = source.left_out() {
        context.say(Level::Note, &note);
    }
    judge(context, &source.lint(&lint), args.judging.strict)?;
    interrupt::catch();
    let (url, platforms) = (args.url.as_deref(), &context.global.platform);
    let options = pack::Options {
        lint,
        strict: args.judging.strict,
        url,
        platforms,
        key: key.as_ref(),
    };
    let release = match pack::pack(&source, &args.output, &options) {
        Err(pack::Error::Faulty(reports)) => {
            return judge(context, &reports, args.judging.strict).map(|()| ExitCode::FAILURE);
        }
        release => release?,
    };
    judge(context, &release.reports, false)?;
    release
        .warnings
        .iter()
        .for_each(|warning| context.say(Level::Warning, warning));
    release
        .notes
        .iter()
        .for_each(|note| context.say(Level::Note, note));
    let pushed = match &args.push {
        Some(url) => source.host.push(&release, url, &context.client()?)?,
        None => Vec::new(),
    };
    print(&release, &pushed, json)?;
    Ok(ExitCode::SUCCESS)
}

/// Shows what lint found, and fails if that is too much.
fn judge(context: &Context, reports: &[Report], strict: bool) -> Result<(), Failure> {
    let totals = Totals::of(reports);
    let text = text_for(&std::io::stderr(), reports);
    if !text.is_empty() && (!context.global.quiet || !totals.passes(strict)) {
        output::status(text.strip_suffix('\n').unwrap_or(&text));
    }
    if totals.passes(strict) {
        return Ok(());
    }
    Err(
        Failure::new("lint-failed", format!("nothing was packed. {totals}"))
            .with_hint("fix them, or switch a rule off with --allow".to_owned()),
    )
}

fn passphrase(args: &Args) -> Result<String, Failure> {
    let mut passphrase = String::new();
    match &args.passphrase_file {
        Some(path) if path == Path::new("-") => {
            passphrase = std::io::read_to_string(std::io::stdin())?
        }
        Some(path) => passphrase = fs_err::read_to_string(path)?,
        None => {}
    }
    Ok(passphrase
        .trim_start_matches('\u{feff}')
        .lines()
        .next()
        .unwrap_or_default()
        .to_owned())
}

fn signing_key(args: &Args, passphrase: &str) -> Result<Option<SigningKey>, Failure> {
    let (Some(name), Some(keyring)) = (&args.key, &args.keyring) else {
        return Ok(None);
    };
    Ok(Some(SigningKey::read(keyring, name, passphrase)?))
}

fn print(release: &Release, pushed: &[Pushed], json: bool) -> std::io::Result<()> {
    if json {
        let mut value = serde_json::to_value(release)?;
        value["pushed"] = serde_json::to_value(pushed)?;
        return output::print_json(&value);
    }
    let files = release
        .files
        .iter()
        .map(|asset| [asset.path.display().to_string(), asset.purpose.clone()]);
    let images = pushed
        .iter()
        .map(|image| [image.reference.clone(), "helm plugin install".to_owned()]);
    output::print(&output::table(["WROTE", "FOR"], files.chain(images)))
}
