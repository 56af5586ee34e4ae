//! Stands in for Restish when a plugin is run.

use std::ffi::OsString;
use std::path::Path;

use plugset_manifest::Environment;
use plugset_manifest::config::Config;
use plugset_run::{Error, Result, Runner, Start, Surroundings, launcher};
use plugset_store::http::Setup;

use crate::client::{self, Options, Program, Target, Tls};
use crate::error::RestishError;
use crate::variables::{PLUGSET_TRACE, RSH_CONFIG, RSH_OUTPUT_FORMAT, RSH_PROFILE};
use crate::{HOST, PREFIX, Restish};

/// The client's settings, where no flag says otherwise.
pub fn options(around: Surroundings) -> Result<Options> {
    let environment = around.dirs.environment();
    let plugin_dir = around.dirs.host(HOST)?;
    let named_config = environment
        .path(&RSH_CONFIG)
        .filter(|_| around.dirs.root().is_none());
    Ok(Options {
        environment: environment.clone(),
        config_file: named_config.unwrap_or_else(|| plugin_dir.with_file_name("restish.json")),
        plugin_dir,
        cache_dir: around.cache_dir,
        on_trial: Vec::new(),
        profile: environment.text(&RSH_PROFILE).map(str::to_owned),
        output: environment.text(&RSH_OUTPUT_FORMAT).map(str::to_owned),
        tls: Tls::default(),
        http: Setup::new(environment, &Config::load(environment)?),
        timeout: None,
        offline: around.offline,
        color: around.color,
        trace: environment
            .text(&PLUGSET_TRACE)
            .is_some_and(|value| value != "0"),
        notify: around.notify,
    })
}

fn hosted(
    around: Surroundings,
    line: &[OsString],
    run: impl FnOnce(Options, &[String]) -> Result<u8, client::Error> + 'static,
) -> Result<Start> {
    let args: Option<Vec<_>> = line
        .iter()
        .map(|arg| arg.to_str().map(str::to_owned))
        .collect();
    let args = args.ok_or(RestishError::NotUtf8)?;
    Ok(Start::Hosted(Box::new(move || {
        match run(options(around)?, &args) {
            Err(error) if error.is_closed_pipe() => Ok(0),
            ended => Ok(ended?),
        }
    })))
}

impl Runner for Restish {
    fn start_installed(
        &self,
        around: Surroundings,
        name: &str,
        line: &[OsString],
    ) -> Result<Start> {
        let name = name.to_owned();
        hosted(around, line, move |options, args| {
            client::run_command(options, Target::Installed(&name), args)
        })
    }

    fn owns_program(&self, file_name: &str) -> bool {
        file_name.starts_with(PREFIX)
    }

    fn start_program(&self, around: Surroundings, path: &Path, line: &[OsString]) -> Result<Start> {
        let program = Program::on_trial(path)?;
        hosted(around, line, |options, args| {
            client::run_command(options, Target::Trial(program), args)
        })
    }

    fn start_directory(
        &self,
        around: Surroundings,
        dir: &Path,
        line: &[OsString],
    ) -> Result<Start> {
        if launcher::is_lua_dir(dir)? {
            self.start_program(around, dir, line)
        } else {
            Err(Error::NotLua)
        }
    }

    fn serve_lua(
        &self,
        environment: &Environment,
        dir: &Path,
        args: &[OsString],
    ) -> Option<Result<u8>> {
        Some(client::serve_lua(environment, dir, args).map_err(Into::into))
    }
}
