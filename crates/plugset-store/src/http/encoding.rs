//! A download that comes with `Content-Encoding: gzip`.
//!
//! Object stores send that header both for a file that they have compressed and for a `.tar.gz` that was only
//! labelled so when it was uploaded. The first has to be inflated, and the second is the file as it stands.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use crate::archive;

/// Enough for gzip's header and the first block of what is inside.
const PEEK_BYTES: u64 = 16 << 10;

fn is_only_a_label(url: &str, head: &[u8]) -> bool {
    let mut inside = Vec::new();
    // The head is cut short, so inflating it fails after giving what there is.
    let _ = MultiGzDecoder::new(head).take(512).read_to_end(&mut inside);
    let path = url.split(['?', '#']).next().unwrap_or(url);
    let is_meant_as_gzip =
        path.ends_with("gz") || (archive::is_tar(&inside) && !path.ends_with(".tar"));
    !head.starts_with(b"\x1f\x8b") || (is_meant_as_gzip && !inside.starts_with(b"\x1f\x8b"))
}

/// The file that `body` stands for, and whether it had to be inflated.
pub(super) fn decoded<'a>(
    url: &str,
    mut body: impl Read + 'a,
) -> io::Result<(Box<dyn Read + 'a>, bool)> {
    let mut head = Vec::new();
    body.by_ref().take(PEEK_BYTES).read_to_end(&mut head)?;
    let is_encoded = !is_only_a_label(url, &head);
    let whole = Cursor::new(head).chain(body);
    Ok((
        if is_encoded {
            Box::new(MultiGzDecoder::new(whole))
        } else {
            Box::new(whole)
        },
        is_encoded,
    ))
}
