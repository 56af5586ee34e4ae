//! The current context and its namespace, as Kubernetes clients work them out.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::{Environment, variables};

/// The kubeconfig files that can be read. Of several that set something, the first wins.
pub struct Kubeconfig(Vec<Node>);

fn filled(node: Option<&Node>) -> Option<&str> {
    node?.as_text().filter(|text| !text.is_empty())
}

impl Kubeconfig {
    /// Reads the file that a flag names, else those in `KUBECONFIG`, else `~/.kube/config`.
    pub fn load(environment: &Environment, named: Option<&OsStr>) -> Self {
        let paths: Vec<PathBuf> = match (named, environment.get(&variables::KUBECONFIG)) {
            (Some(path), _) => vec![path.into()],
            (None, Some(list)) => std::env::split_paths(list).collect(),
            (None, None) => environment
                .home()
                .map(|home| home.join(".kube/config"))
                .into_iter()
                .collect(),
        };
        // A pipe, as in `--kubeconfig <(...)`, can be read only once, and that is for the plugin to do.
        let read = |path: &Path| {
            path.is_file()
                .then(|| Document::read_yaml(path).ok())
                .flatten()
        };
        Self(
            paths
                .iter()
                .filter_map(|path| Some(read(path)?.root))
                .collect(),
        )
    }

    pub fn current_context(&self) -> Option<&str> {
        self.0
            .iter()
            .find_map(|file| filled(file.get("current-context")))
    }

    /// The namespace of `context`, or of the current one; else `default`.
    pub fn namespace(&self, context: Option<&str>) -> &str {
        let find = || {
            let name = context.or_else(|| self.current_context())?;
            let mut contexts = self
                .0
                .iter()
                .filter_map(|file| file.get("contexts"))
                .flat_map(Node::items);
            filled(
                contexts
                    .find(|each| filled(each.get("name")) == Some(name))?
                    .get("context")?
                    .get("namespace"),
            )
        };
        find().unwrap_or("default")
    }
}
