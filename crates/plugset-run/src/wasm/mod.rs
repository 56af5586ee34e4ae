//! Runs Helm's `extism/v1` plugins in an interpreter.

mod extism;
mod heap;
mod instance;
mod wasi;

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use plugset_manifest::Environment;
use plugset_manifest::plugin_yaml::{Kind, Manifest};
use plugset_store::interrupt;
use serde_json::{Value, json};

use self::instance::{Call, Ending};
use crate::launcher::{Download, Task};
use crate::limits::{self, Limits};
use crate::{Error, Result, net};

const PAGE_BYTES: usize = 64 << 10;
/// The limit when neither the manifest nor the user sets one.
const DEFAULT_MEMORY: usize = 1 << 30;

/// The stricter of the manifest's limit and the user's.
fn stricter<T: Ord>(manifest: Option<T>, user: Option<T>) -> Option<T> {
    manifest.into_iter().chain(user).min()
}

/// Does `task` on this process's own streams, and gives the exit code.
pub(crate) fn run(
    environment: &Environment,
    dir: &Path,
    manifest: &Manifest,
    task: Task,
    limits: &Limits,
) -> Result<u8> {
    let config = manifest.wasm.clone().unwrap_or_default();
    let time = stricter(
        config
            .timeout
            .filter(|ms| *ms > 0)
            .map(Duration::from_millis),
        limits.time,
    );
    let pages = config.memory.max_pages.filter(|pages| *pages > 0);
    let memory = stricter(
        pages.map(|pages| (pages as usize).saturating_mul(PAGE_BYTES)),
        limits.memory,
    );
    let input = match (manifest.kind, task) {
        (Kind::Command, Task::Run(args)) => json!({ "extraArgs": texts(&args) }),
        (Kind::PostRenderer, Task::Run(args)) => {
            json!({ "manifests": io::read_to_string(io::stdin())?, "extraArgs": texts(&args) })
        }
        (Kind::Getter, Task::Download(download)) => getter_input(&download)?,
        _ => return Err(Error::Launch(dir.to_owned())),
    };
    let temp_dir = config.file_system.create_temp_dir.then(|| {
        interrupt::catch();
        tempfile::Builder::new().prefix("plugset-wasm-").tempdir()
    });
    let temp_dir = temp_dir.transpose()?;
    let call = Call {
        plugin: manifest.name.clone(),
        code: fs_err::read(dir.join("plugin.wasm"))?,
        config,
        input: input.to_string().into_bytes(),
        is_command: manifest.kind == Kind::Command,
        temp_dir: temp_dir.as_ref().map(|dir| dir.path().to_owned()),
        max_memory: memory.unwrap_or(DEFAULT_MEMORY),
        grants: limits.grants.clone(),
        environment: environment.clone(),
    };
    match limits::within(&manifest.name, time, move || call.run())? {
        Ending::Exit(code) if code != 0 || manifest.kind == Kind::Command => {
            Ok(u8::try_from(code).unwrap_or(1))
        }
        Ending::Exit(_) => deliver(manifest, b""),
        Ending::Reply(reply) => deliver(manifest, &reply),
    }
}

fn texts(args: &[std::ffi::OsString]) -> Vec<String> {
    args.iter()
        .map(|arg| arg.to_string_lossy().into_owned())
        .collect()
}

fn getter_input(download: &Download) -> Result<Value> {
    let options = json!({
        "URL": download.url,
        "CertFile": download.cert_file,
        "KeyFile": download.key_file,
        "CAFile": download.ca_file,
        "UNTar": false,
        "InsecureSkipVerifyTLS": false,
        "PlainHTTP": false,
        "AcceptHeader": "",
        "Username": download.username,
        "Password": download.password,
        "PassCredentialsAll": download.pass_credentials_all,
        "UserAgent": "",
        "Version": "",
        "Timeout": 0,
    });
    Ok(json!({ "href": download.url, "protocol": net::scheme(&download.url)?, "options": options }))
}

/// Prints the content in the plugin's reply.
fn deliver(manifest: &Manifest, reply: &[u8]) -> Result<u8> {
    let reply: Option<Value> = serde_json::from_slice(reply).ok();
    let field = |key: &str| {
        reply
            .as_ref()?
            .as_object()?
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(key))?
            .1
            .as_str()
    };
    let (content, expected) = match manifest.kind {
        Kind::Command => (reply.as_ref().map(|_| Vec::new()), "JSON, such as {}"),
        Kind::Getter => (
            field("data").and_then(|data| BASE64_STANDARD.decode(data).ok()),
            r#"{"data": BASE64}"#,
        ),
        Kind::PostRenderer => (field("manifests").map(Vec::from), r#"{"manifests": TEXT}"#),
    };
    let message = format!("its output must be {expected}");
    let content = content.ok_or_else(|| Error::Plugin {
        plugin: manifest.name.clone(),
        message,
    })?;
    match io::stdout()
        .write_all(&content)
        .and_then(|()| io::stdout().flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(0),
    }
}
