//! Internal to plugset, with no stable API: a keyed checksum that is about ten times as fast as a cryptographic digest.
//! Whoever knows the key can forge it.
//!
//! It is a crate of its own so that it is compiled for speed.

mod block;
#[cfg(target_arch = "x86_64")]
mod x86;

use block::{Block, Secret};

pub type Key = [u8; 32];

/// The BLAKE3 digest of the hashes of each block.
pub struct Checksum {
    secret: Box<Secret>,
    blocks: blake3::Hasher,
    /// The start of the next block.
    unfinished: Vec<u8>,
}

impl Checksum {
    pub fn new(key: &Key) -> Self {
        let blocks = blake3::Hasher::new_keyed(key);
        let mut secret = Box::new(Secret([0; block::SIZE]));
        blocks.finalize_xof().fill(&mut secret.0);
        Self {
            secret,
            blocks,
            unfinished: Vec::new(),
        }
    }

    pub fn update(&mut self, mut bytes: &[u8]) {
        let mut add = |block: &Block| {
            let hash = block::hash(&self.secret, block).map(u64::to_le_bytes);
            self.blocks.update(hash.as_flattened());
        };
        if !self.unfinished.is_empty() {
            let missing = block::SIZE - self.unfinished.len();
            let (end, rest) = bytes.split_at(bytes.len().min(missing));
            self.unfinished.extend_from_slice(end);
            let Some(finished) = self.unfinished.first_chunk() else {
                return;
            };
            add(finished);
            self.unfinished.clear();
            bytes = rest;
        }
        let (blocks, rest) = bytes.as_chunks();
        blocks.iter().for_each(add);
        self.unfinished.extend_from_slice(rest);
    }

    /// The checksum of the bytes so far.
    pub fn value(&self) -> [u8; 32] {
        let mut all = self.blocks.clone();
        all.update(&self.unfinished);
        // Without this, an unfinished block could pass for the hashes of whole ones.
        all.update(&(self.unfinished.len() as u64).to_le_bytes());
        all.finalize().into()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    const BLOCK: usize = block::SIZE;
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

    #[test]
    fn zeros_at_the_end_count() {
        let sizes = [0, 1, 2, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK];
        let values = sizes.map(|size| in_pieces(0, &vec![0; size], BLOCK));
        assert_eq!(HashSet::from(values).len(), sizes.len());
    }

    #[test]
    fn words_that_swap_places_count() {
        let mut swapped = content();
        swapped[..16].rotate_left(8);
        assert_ne!(in_pieces(0, &swapped, SIZE), in_pieces(0, &content(), SIZE));
    }
}
