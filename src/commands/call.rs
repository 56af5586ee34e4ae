//! `call`: one HTTP request through the Restish plugins.

use std::io::Read;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use plugset_restish_host::client::{self, Call, Program, Tls};

use crate::context::Context;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Args)]
#[command(override_usage = "plugset call [OPTIONS] [METHOD] <URL>", after_help = EXAMPLES)]
pub struct Args {
    /// A URL, or API/PATH for an API in restish.json; a method may go first [default: GET, or POST with -d]
    #[arg(value_name = "URL", required_unless_present = "spec")]
    words: Vec<String>,
    /// Add a header
    #[arg(short = 'H', long = "header", value_name = "NAME: VALUE")]
    headers: Vec<String>,
    /// The body; @FILE reads a file, and @- standard input
    #[arg(short, long, value_name = "DATA", allow_hyphen_values = true)]
    data: Option<String>,
    /// auto, json, yaml, raw, or a formatter plugin's format [default: $RSH_OUTPUT_FORMAT, else auto]
    #[arg(short, long, value_name = "FORMAT")]
    output: Option<String>,
    /// Print only this: a path such as body.items[0], or a jq program
    #[arg(long, value_name = "FILTER")]
    filter: Option<String>,
    /// The API's profile [default: $RSH_PROFILE, else default]
    #[arg(short, long, value_name = "NAME")]
    profile: Option<String>,
    /// Also use a plugin that is not installed: an executable, or a Lua plugin's directory
    #[arg(long = "plugin", value_name = "PATH")]
    plugins: Vec<PathBuf>,
    /// Show each message to and from a plugin on stderr, as JSON with secrets hidden
    #[arg(long)]
    trace: bool,
    /// Print this API's OpenAPI description, through the loader plugins, in place of a request
    #[arg(long, value_name = "API", conflicts_with_all = ["words", "headers", "data", "filter"])]
    spec: Option<String>,
    /// Give up on the server after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Also trust the certificates in this PEM file
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<String>,
    /// The tls-signer plugin that holds the client certificate
    #[arg(long, value_name = "NAME")]
    tls_signer: Option<String>,
    /// A parameter for the signer
    #[arg(long = "tls-signer-param", value_name = "KEY=VALUE")]
    tls_signer_params: Vec<String>,
}

const EXAMPLES: &str = "\
Examples:
  plugset call https://api.example.com/books -o csv     Print a response with a formatter plugin
  plugset call PUT shop/books/1 -d @book.json           Use the API `shop` of restish.json
  plugset call shop/books --plugin ./my-hook --trace    Try a plugin that is not installed

The exit code is 1 if the status is 400 or more. --format json adds the status and headers.";

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .trim_end_matches('s')
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("it must be a number above 0")
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let whole = context.json()?;
    if whole && args.output.is_some() {
        return Err(Failure::usage("give --format json or -o, not both"));
    }
    let mut options = plugset_restish_host::options(context.surroundings(context.dirs()?))?;
    options.on_trial = args
        .plugins
        .iter()
        .map(|path| Program::on_trial(path))
        .collect::<Result<_, _>>()?;
    options.output = args.output.clone().or(options.output).filter(|_| !whole);
    options.profile = args.profile.clone().or(options.profile);
    options.trace |= args.trace;
    options.timeout = args.timeout;
    let signer_params = pairs(
        &args.tls_signer_params,
        '=',
        "--tls-signer-param takes KEY=VALUE",
    )?
    .into_iter()
    .collect();
    options.tls = Tls {
        ca_cert: args.ca_cert.clone(),
        signer: args.tls_signer.clone(),
        signer_params,
        ..Tls::default()
    };
    if let Some(api) = &args.spec {
        return finish(client::print_spec(options, api).map(|()| ExitCode::SUCCESS));
    }
    match client::call(options, &request(args, whole)?) {
        // The response is the output, so the failure is told in text alone.
        Ok(Some(status @ 400..)) => {
            Ok(Failure::new("http-status", format!("the server answered HTTP {status}")).report())
        }
        other => finish(other.map(|_| ExitCode::SUCCESS)),
    }
}

fn request(args: &Args, whole: bool) -> Result<Call, Failure> {
    let is_method =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphabetic() || c == '-');
    let is_common_method =
        |word: &str| ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"].contains(&word);
    let (method, target) = match args.words.as_slice() {
        [target] if !is_common_method(target) => {
            (if args.data.is_some() { "POST" } else { "GET" }, target)
        }
        [method, target] if is_method(method) => (method.as_str(), target),
        _ => return Err(Failure::usage("give a URL, or a method and then a URL")),
    };
    let headers = pairs(&args.headers, ':', "-H takes `Name: value`")?;
    let body = args.data.as_deref().map(read_body).transpose()?;
    Ok(Call {
        method: method.to_owned(),
        target: target.clone(),
        headers,
        body,
        filter: args.filter.clone(),
        whole,
    })
}

/// Splits each word in two. The error does not quote a word, which may be a secret.
fn pairs(words: &[String], separator: char, usage: &str) -> Result<Vec<(String, String)>, Failure> {
    let is_sound = |(name, value): &(&str, &str)| {
        !name.is_empty() && !name.contains(char::is_whitespace) && !value.contains(['\r', '\n'])
    };
    let split = |word: &String| {
        word.split_once(separator)
            .filter(is_sound)
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
    };
    words
        .iter()
        .map(|word| split(word).ok_or_else(|| Failure::usage(usage)))
        .collect()
}

fn read_body(data: &str) -> std::io::Result<Vec<u8>> {
    match data.strip_prefix('@') {
        Some("-") => {
            let mut body = Vec::new();
            std::io::stdin().read_to_end(&mut body).map(|_| body)
        }
        Some(path) => fs_err::read(path),
        None => Ok(data.into()),
    }
}

fn finish(result: Result<ExitCode, client::Error>) -> Outcome {
    result.or_else(|error| {
        if error.is_closed_pipe() {
            Ok(ExitCode::SUCCESS)
        } else {
            Err(error.into())
        }
    })
}
