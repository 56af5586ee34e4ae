//! A bundle as one file: a tar of `bundle.json`, `blobs/<SHA-256>` and last `seal`, which holds the
//! SHA-256 of every byte before its own header.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_store::digest::{self, Sha256Stream};

use crate::Result;
use crate::fetch::bundle::{Index, bad, parse_index};

const INDEX_NAME: &str = "bundle.json";
const BLOCK: u64 = 512;
const MAX_INDEX_BYTES: u64 = 128 << 20;

fn append(out: &mut impl Write, name: &str, size: u64, content: impl Read) -> io::Result<()> {
    let mut header = tar::Header::new_ustar();
    header.set_path(name)?;
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    header.set_entry_type(tar::EntryType::Regular);
    header.set_cksum();
    out.write_all(header.as_bytes())?;
    digest::copy(content, &mut *out)?;
    out.write_all(&vec![0; (size.next_multiple_of(BLOCK) - size) as usize])
}

/// The last bytes of a bundle whose earlier bytes have this SHA-256.
fn seal(sha256: &str) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    append(&mut bytes, "seal", sha256.len() as u64, sha256.as_bytes())?;
    bytes.extend([0; 2 * BLOCK as usize]);
    Ok(bytes)
}

pub(crate) fn write<'a>(
    out: &mut dyn Write,
    index: &[u8],
    blobs: impl Iterator<Item = (&'a String, &'a PathBuf)>,
) -> io::Result<()> {
    let mut hashed = Sha256Stream::new(out);
    append(&mut hashed, INDEX_NAME, index.len() as u64, index)?;
    for (sha256, path) in blobs {
        append(
            &mut hashed,
            &format!("blobs/{sha256}"),
            fs::metadata(path)?.len(),
            fs::File::open(path)?,
        )?;
    }
    let seal = seal(&hashed.hex())?;
    hashed.into_inner().write_all(&seal)
}

pub(super) struct BundleFile {
    path: PathBuf,
    /// The offset and size of each member.
    members: HashMap<String, (u64, u64)>,
}

impl BundleFile {
    pub(super) fn open(path: &Path) -> Result<(Index, Self)> {
        let origin = path.display().to_string();
        let mut file = fs::File::open(path)?;
        let mut bundle = Self {
            path: path.to_owned(),
            members: HashMap::new(),
        };
        for entry in tar::Archive::new(&mut file)
            .entries_with_seek()?
            .raw(true)
            .map_while(io::Result::ok)
        {
            bundle.members.insert(
                String::from_utf8_lossy(&entry.path_bytes()).into_owned(),
                (entry.raw_file_position(), entry.size()),
            );
        }
        let mut bytes = Vec::new();
        bundle
            .member(INDEX_NAME)?
            .ok_or_else(|| bad(&origin, "it is not a plugset bundle, or it is damaged"))?
            .take(MAX_INDEX_BYTES)
            .read_to_end(&mut bytes)?;
        // A newer format may be sealed in another way, so its version is looked at first.
        let index = parse_index(&origin, &bytes)?;

        let sealed = file.metadata()?.len().saturating_sub(4 * BLOCK);
        file.rewind()?;
        let expected = seal(&digest::sha256_of((&mut file).take(sealed))?)?;
        let mut actual = Vec::new();
        file.read_to_end(&mut actual)?;
        if actual == expected {
            Ok((index, bundle))
        } else {
            Err(bad(
                &origin,
                "its checksum does not match, so it was changed or cut short",
            ))
        }
    }

    fn member(&self, name: &str) -> io::Result<Option<impl Read + use<>>> {
        let Some((offset, size)) = self.members.get(name) else {
            return Ok(None);
        };
        let mut file = fs::File::open(&self.path)?;
        file.seek(SeekFrom::Start(*offset))?;
        Ok(Some(file.take(*size)))
    }

    pub(super) fn blob(&self, sha256: &str) -> io::Result<Option<impl Read + use<>>> {
        self.member(&format!("blobs/{sha256}"))
    }
}
