//! What plugset has changed in a shell's variables. It is kept in a variable itself, so that any later plugset can
//! see what was there before.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::PathBuf;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use plugset_manifest::Environment;
use plugset_manifest::dirs::{self, Dirs, NoHome};
use plugset_manifest::set::Set;
use plugset_manifest::variables::{PLUGSET_ENV, Variable};
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct Overlay {
    /// The set whose plugins the hosts are pointed at.
    pub set: Option<PathBuf>,
    /// The directories that were put first on `PATH`.
    pub programs: Vec<PathBuf>,
    pub replaced: BTreeMap<String, Replaced>,
}

#[derive(Serialize, Deserialize)]
pub struct Replaced {
    pub now: String,
    before: Option<String>,
}

impl Overlay {
    pub fn read(variable: &Variable, environment: &Environment) -> Option<Self> {
        let json = URL_SAFE_NO_PAD.decode(environment.text(variable)?).ok()?;
        // The names are written into a shell's code.
        let is_name = |name: &String| name.bytes().all(|b| b.is_ascii_uppercase() || b == b'_');
        serde_json::from_slice(&json)
            .ok()
            .filter(|overlay: &Self| overlay.replaced.keys().all(is_name))
    }

    /// One word that no shell and no file of variables needs to quote.
    pub fn to_text(&self) -> String {
        URL_SAFE_NO_PAD.encode(serde_json::to_vec(self).unwrap_or_default())
    }

    /// Notes that `name`, which has its old value in `environment`, is given another.
    pub fn replace(&mut self, environment: &Environment, name: &str, now: &OsStr) {
        let text = |value: &OsStr| value.to_string_lossy().into_owned();
        let replaced = Replaced {
            now: text(now),
            before: environment.named(name).map(text),
        };
        self.replaced.insert(name.to_owned(), replaced);
    }

    /// `environment` with the old values that `variable` tells of, `PATH` aside. What the user has set since stays.
    pub fn undo(variable: &Variable, mut environment: Environment) -> Environment {
        for (name, Replaced { now, before }) in Self::read(variable, &environment)
            .unwrap_or_default()
            .replaced
        {
            if environment.named(&name) == Some(now.as_ref()) {
                environment = environment.with(&name, before.map(Into::into));
            }
        }
        environment
    }

    /// The variable that goes with those which point the hosts at a root.
    pub fn of_root(
        set: Option<&Set>,
        dirs: &Dirs,
    ) -> Result<Option<(&'static str, String)>, NoHome> {
        if dirs.root().is_none() {
            return Ok(None);
        }
        let own = Self::undo(&PLUGSET_ENV, dirs.environment().clone());
        let mut overlay = Self {
            set: set.map(|set| dirs::absolute(&set.path)),
            ..Self::default()
        };
        for (name, value) in dirs.pointers()? {
            value
                .iter()
                .for_each(|value| overlay.replace(&own, name, value));
        }
        Ok(Some((PLUGSET_ENV.name, overlay.to_text())))
    }
}
