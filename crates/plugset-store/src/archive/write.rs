//! Writes archives whose bytes depend on nothing but the tree: no times, owners or umask.

use std::io::{self, Seek, Write};

use tar::EntryType;
use zip::write::SimpleFileOptions;

use crate::digest;
use crate::tree::{Node, Tree};

fn mode(node: &Node) -> u32 {
    match node {
        Node::File(file) if !file.executable => 0o644,
        _ => 0o755,
    }
}

pub fn write_tar(tree: &Tree, out: impl Write) -> io::Result<()> {
    let mut builder = tar::Builder::new(out);
    for (path, node) in tree.iter() {
        let mut header = tar::Header::new_gnu();
        header.set_mode(mode(node));
        header.set_mtime(0);
        header.set_uid(0);
        header.set_gid(0);
        header.set_size(0);
        match node {
            Node::Dir => {
                header.set_entry_type(EntryType::Directory);
                builder.append_data(&mut header, format!("{path}/"), io::empty())?;
            }
            Node::File(file) => {
                header.set_entry_type(EntryType::Regular);
                header.set_size(file.size);
                builder.append_data(&mut header, path, file.open()?)?;
            }
            Node::Link(target) => {
                header.set_entry_type(EntryType::Symlink);
                builder.append_link(&mut header, path, target)?;
            }
        }
    }
    builder.into_inner()?.flush()
}

pub fn write_tar_gz(tree: &Tree, out: impl Write) -> io::Result<()> {
    let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::default());
    write_tar(tree, &mut encoder)?;
    encoder.finish()?.flush()
}

pub fn write_zip(tree: &Tree, out: impl Write + Seek) -> io::Result<()> {
    let mut writer = zip::ZipWriter::new(out);
    for (path, node) in tree.iter() {
        let options = SimpleFileOptions::default()
            .last_modified_time(zip::DateTime::default())
            // Modes count only in a zip that says it is from Unix.
            .system(zip::System::Unix)
            .unix_permissions(mode(node));
        match node {
            Node::Dir => writer.add_directory(path, options)?,
            Node::Link(target) => writer.add_symlink(path, target, options)?,
            Node::File(file) => {
                writer.start_file(
                    path,
                    options
                        .compression_method(zip::CompressionMethod::Deflated)
                        .large_file(file.size >= 1 << 31),
                )?;
                digest::copy(file.open()?, &mut writer)?;
            }
        }
    }
    writer.finish()?.flush()
}
