//! Helm: no one layout installs in both major versions, so each gets its own archive and its own form of the manifest.

use plugset_lint::pack::{Error, Image, Options, Pushed, Release, Source, Stage, suffix, under};
use plugset_manifest::doc::{Document, to_yaml};
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Major, Manifest, Target};
use plugset_manifest::{Platform, relpath, version};
use plugset_store::http::{Body, Client};
use plugset_store::oci::{Blob, HELM_PLUGIN_TYPE, Repository};
use plugset_store::tree::Tree;

use crate::error::PackError;
use crate::manifest::{NoForm, forms};
use crate::provenance;

/// Helm 4 takes this for an archive and for its signature alike, and tells them apart by their titles.
const LAYER_TYPE: &str = "application/vnd.oci.image.layer.v1.tar";

/// The files of one platform, or of all.
struct Build<'a> {
    platform: Option<Platform>,
    tree: Tree,
    version: &'a str,
}

pub(super) fn pack(
    source: &Source,
    options: &Options<'_>,
    stage: &mut Stage,
) -> Result<String, Error> {
    let document = source.yaml(MANIFEST_FILE)?;
    let manifest = Manifest::parse(&document)?;
    let strict = semver::Version::parse(version::without_v(&manifest.version)).ok();
    let version = strict
        .or_else(|| version::parse(&manifest.version))
        .ok_or(Error::NoVersion)?
        .to_string();
    let mut builds: Vec<_> = source
        .builds()?
        .into_iter()
        .map(|(platform, tree)| (Some(platform), tree))
        .collect();
    if builds.is_empty() {
        builds.push((None, source.common()));
    }
    for (platform, tree) in builds {
        let build = Build {
            platform,
            tree,
            version: &version,
        };
        if plugset_run::launcher::is_lua(&build.tree) {
            build.for_helm_4(&manifest.name, None, "plugset", options, stage)?;
            stage.notes.push(
                "a Lua plugin is installed with plugset, which gives the stock host a launcher for it".to_owned(),
            );
            continue;
        }
        for major in options.lint.helm.majors() {
            build.for_major(*major, &manifest, &document, options, stage)?;
        }
    }
    stage.notes.dedup();
    Ok(manifest.name)
}

impl Build<'_> {
    fn for_major(
        &self,
        major: Major,
        manifest: &Manifest,
        document: &Document,
        options: &Options<'_>,
        stage: &mut Stage,
    ) -> Result<(), Error> {
        // The result must not depend on the machine that packs.
        let platform = self
            .platform
            .clone()
            .unwrap_or_else(|| Platform::new("linux", "amd64"));
        let forms = match forms(
            manifest,
            document,
            if major == Major::Three {
                Target::Three
            } else {
                Target::Four
            },
            &platform,
        ) {
            Err(NoForm::NeedsHelm4 { what, .. }) if options.lint.helm == Target::Both => {
                stage.notes.push(format!(
                    "there is no archive for Helm 3, which cannot load {what}"
                ));
                return Ok(());
            }
            forms => forms.map_err(PackError::NoForm)?,
        };
        if self.platform.is_none()
            && forms.main.is_some()
            && manifest
                .getters
                .iter()
                .any(|getter| getter.commands.len() > 1)
        {
            stage.notes.push(format!(
                "for {major}, a getter has one command on every platform: that of {platform}"
            ));
        }
        if major == Major::Three {
            let file = format!(
                "{}-{}{}-helm3.tgz",
                forms.name,
                self.version,
                suffix(self.platform.as_ref())
            );
            return stage
                .archive(
                    &file,
                    &self.with_manifest(forms.main)?,
                    self.purpose("Helm 3"),
                )
                .map(drop);
        }
        self.for_helm_4(&forms.name, forms.main, "Helm 4", options, stage)?;
        if let Some((name, text)) = forms.downloader {
            stage.notes.push(format!(
                "Helm 4 has one type to a plugin, so its users install `{name}` too"
            ));
            self.for_helm_4(&name, Some(text), "Helm 4", options, stage)?;
        }
        Ok(())
    }

    fn purpose(&self, user: &str) -> String {
        self.platform.as_ref().map_or_else(
            || user.to_owned(),
            |platform| format!("{user} on {platform}"),
        )
    }

    fn with_manifest(&self, replacement: Option<String>) -> Result<Tree, Error> {
        let mut tree = self.tree.clone();
        replacement
            .map(|text| tree.write(MANIFEST_FILE, text, false))
            .transpose()?;
        Ok(tree)
    }

    fn for_helm_4(
        &self,
        name: &str,
        manifest: Option<String>,
        user: &str,
        options: &Options<'_>,
        stage: &mut Stage,
    ) -> Result<(), Error> {
        let image = Image {
            name: name.to_owned(),
            version: self.version.to_owned(),
            suffix: suffix(self.platform.as_ref()),
        };
        let file = format!("{name}-{}{}.tgz", self.version, image.suffix);
        let asset = stage.archive(
            &file,
            &under(name, self.with_manifest(manifest)?)?,
            self.purpose(user),
        )?;
        asset.image = Some(image);
        let Some(key) = options.key else {
            return Ok(());
        };
        let metadata = to_yaml(&serde_json::json!({ "name": name, "version": self.version }));
        let kept_as = format!("{name}-{}.tgz", self.version);
        let mut names = vec![file.as_str(), &kept_as];
        names.dedup();
        let signed = provenance::sign_under(key, &metadata, &names, &asset.sha256)?;
        stage.text(&format!("{file}.prov"), &signed, "its signature")
    }
}

/// Pushes each archive for Helm 4, with its signature, to the repository that `url` names or to one below it.
/// The tag is the version unless `url` has one, followed by the platform if the archive is for one.
pub fn push(release: &Release, url: &str, client: &Client) -> Result<Vec<Pushed>, Error> {
    let given = Repository::open_unmirrored(client, url.trim_end_matches('/'))?
        .reference()
        .clone();
    let images: Vec<_> = release
        .files
        .iter()
        .filter_map(|asset| Some((asset, asset.image.as_ref()?)))
        .collect();
    let (_, main) = images.first().ok_or(PackError::NothingForHelm4)?;
    let namespace = match relpath::file_name(&given.repository) {
        last if last == main.name => relpath::parent(&given.repository),
        _ if given.name.is_some() => {
            return Err(PackError::WrongRepository(main.name.clone()).into());
        }
        _ => &given.repository,
    };
    let mut pushed = Vec::new();
    for (asset, image) in images {
        let url = format!(
            "oci://{}/{}",
            given.registry,
            relpath::join(namespace, &image.name)
        );
        let tag = format!(
            "{}{}",
            given.name.as_ref().unwrap_or(&image.version),
            image.suffix
        )
        .replace('+', "_");
        let signature = asset.path.with_added_extension("prov");
        let paths = [
            Some(&asset.path),
            release
                .files
                .iter()
                .map(|each| &each.path)
                .find(|path| **path == signature),
        ];
        let files: Vec<_> = paths
            .into_iter()
            .flatten()
            .map(|path| (plugset_store::files::name_of(path), path))
            .collect();
        let layers: Vec<Blob<'_>> = files
            .iter()
            .map(|(title, path)| Blob {
                media_type: LAYER_TYPE,
                title,
                body: Body::File(path),
            })
            .collect();
        let config = Blob {
            media_type: HELM_PLUGIN_TYPE,
            title: "",
            body: Body::Bytes(b"{}"),
        };
        let digest = Repository::open_unmirrored(client, &url)?.push(&tag, &config, &layers)?;
        pushed.push(Pushed {
            reference: format!("{url}:{tag}"),
            digest,
        });
    }
    Ok(pushed)
}
