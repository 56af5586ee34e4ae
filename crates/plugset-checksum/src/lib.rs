//! Internal to plugset, with no stable API: a keyed checksum that is about ten times as fast as a cryptographic digest.
//! Whoever knows the key can forge it.
//!
//! XXH3 is compiled with the settings of the crate that calls it, and loses half its speed where those favour size. So
//! it is called from this crate, which is compiled for speed.

use twox_hash::XxHash3_128;

/// XXH3 is much faster on a whole block than on a stream.
const BLOCK: usize = 16 << 10;
/// XXH3 pauses to stir its state each time it has used up its secret, so a long one is faster.
const SECRET: usize = 1 << 10;

pub type Key = [u8; 32];

/// The BLAKE3 digest of the XXH3 hashes of each block.
pub struct Checksum {
    secret: [u8; SECRET],
    blocks: blake3::Hasher,
    /// The start of the next block.
    unfinished: Vec<u8>,
}

/// It is never inlined, so that it keeps this crate's settings.
#[inline(never)]
fn hash(secret: &[u8; SECRET], block: &[u8]) -> [u8; 16] {
    XxHash3_128::oneshot_with_secret(secret, block)
        .expect("the secret is long enough")
        .to_le_bytes()
}

impl Checksum {
    pub fn new(key: &Key) -> Self {
        let (blocks, mut secret) = (blake3::Hasher::new_keyed(key), [0; SECRET]);
        blocks.finalize_xof().fill(&mut secret);
        Self {
            secret,
            blocks,
            unfinished: Vec::new(),
        }
    }

    pub fn update(&mut self, mut bytes: &[u8]) {
        if !self.unfinished.is_empty() {
            let (end, rest) = bytes.split_at(bytes.len().min(BLOCK - self.unfinished.len()));
            self.unfinished.extend_from_slice(end);
            if self.unfinished.len() < BLOCK {
                return;
            }
            self.blocks.update(&hash(&self.secret, &self.unfinished));
            self.unfinished.clear();
            bytes = rest;
        }
        let (blocks, rest) = bytes.as_chunks::<BLOCK>();
        for block in blocks {
            self.blocks.update(&hash(&self.secret, block));
        }
        self.unfinished.extend_from_slice(rest);
    }

    /// The checksum of the bytes so far.
    pub fn value(&self) -> [u8; 32] {
        let last = hash(&self.secret, &self.unfinished);
        self.blocks.clone().update(&last).finalize().into()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    const SIZE: usize = 3 * BLOCK + 5;

    fn content() -> Vec<u8> {
        (0..SIZE).map(|at| (at % 251) as u8).collect()
    }

    fn in_pieces(key: u8, bytes: &[u8], piece: usize) -> [u8; 32] {
        let mut checksum = Checksum::new(&[key; 32]);
        bytes.chunks(piece).for_each(|piece| checksum.update(piece));
        checksum.value()
    }

    #[test]
    fn it_does_not_depend_on_how_the_bytes_are_divided() {
        for size in [1, BLOCK, 2 * BLOCK, SIZE] {
            let bytes = &content()[..size];
            let whole = in_pieces(0, bytes, size);
            for piece in [1, 1000, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK + 1] {
                assert_eq!(in_pieces(0, bytes, piece), whole, "{size} by {piece}");
            }
        }
    }

    #[test]
    fn it_depends_on_the_key_and_on_each_byte_and_its_place() {
        let mut contents = vec![content()];
        for at in [0, BLOCK - 1, BLOCK, 3 * BLOCK, SIZE - 1] {
            let mut edited = content();
            edited[at] ^= 1;
            contents.extend([edited, content()[..at].to_vec()]);
        }
        let mut swapped = content();
        swapped[..2 * BLOCK].rotate_left(BLOCK);
        contents.push(swapped);
        let with_each_key = |bytes: &Vec<u8>| [0, 1].map(|key| in_pieces(key, bytes, SIZE));
        let values: HashSet<_> = contents.iter().flat_map(with_each_key).collect();
        assert_eq!(values.len(), 2 * contents.len());
    }
}
