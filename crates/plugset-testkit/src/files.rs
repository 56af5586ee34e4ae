//! Sets of files to write to a directory or an archive. Names are taken as given, bad ones too.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::os;

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

#[derive(Clone, Debug)]
enum Item {
    File(Vec<u8>, u32),
    Link(String),
}

#[derive(Clone, Debug, Default)]
pub struct Files(Vec<(String, Item)>);

impl Files {
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, name: &str, item: Item) -> Self {
        self.0.retain(|(existing, _)| existing != name);
        self.0.push((name.to_owned(), item));
        self
    }

    #[must_use]
    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.with(name, Item::File(content.as_ref().to_vec(), 0o644))
    }

    #[must_use]
    pub fn executable(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.with(name, Item::File(content.as_ref().to_vec(), 0o755))
    }

    /// An executable `sh` script.
    #[must_use]
    pub fn script(self, name: &str, body: &str) -> Self {
        self.executable(name, format!("#!/bin/sh\n{body}\n"))
    }

    #[must_use]
    pub fn link(self, name: &str, target: &str) -> Self {
        self.with(name, Item::Link(target.to_owned()))
    }

    /// The same files, inside a top directory.
    #[must_use]
    pub fn under(self, dir: &str) -> Self {
        Self(
            self.0
                .into_iter()
                .map(|(name, item)| (format!("{dir}/{name}"), item))
                .collect(),
        )
    }

    pub fn write_to(&self, dir: &Path) {
        for (name, item) in &self.0 {
            let path = dir.join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            let _ = fs::remove_file(&path);
            match item {
                Item::Link(target) => os::symlink(target, &path),
                Item::File(content, mode) => {
                    fs::write(&path, content).unwrap();
                    os::set_mode(&path, *mode);
                }
            }
        }
    }

    pub fn tar(&self) -> Vec<u8> {
        let mut builder = tar::Builder::new(Vec::new());
        for (name, item) in &self.0 {
            let mut header = tar::Header::new_gnu();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            let content: &[u8] = match item {
                Item::File(content, mode) => {
                    header.set_mode(*mode);
                    content
                }
                Item::Link(target) => {
                    header.set_mode(0o777);
                    header.set_entry_type(tar::EntryType::Symlink);
                    header.set_link_name_literal(target).unwrap();
                    &[]
                }
            };
            header.set_size(content.len() as u64);
            header.set_cksum();
            builder.append(&header, content).unwrap();
        }
        builder.into_inner().unwrap()
    }

    pub fn tar_gz(&self) -> Vec<u8> {
        gzip(&self.tar())
    }

    pub fn zip(&self) -> Vec<u8> {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default().system(zip::System::Unix);
        for (name, item) in &self.0 {
            match item {
                Item::Link(target) => writer.add_symlink(name, target, options).unwrap(),
                Item::File(content, mode) => {
                    writer
                        .start_file(name, options.unix_permissions(*mode))
                        .unwrap();
                    writer.write_all(content).unwrap();
                }
            }
        }
        writer.finish().unwrap().into_inner()
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
