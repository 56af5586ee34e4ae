//! The keyed hash of one block. It is NH, the first layer of UMAC (RFC 4418), with the key added 64 bits at a time.
//!
//! Two blocks that were chosen without knowing the key have the same sum of products with a chance of at most 2^-31.
//! The plain sum beside it makes sure of any change to a single word.

#[cfg(target_arch = "x86_64")]
use crate::x86;

pub(crate) const SIZE: usize = 16 << 10;

pub(crate) type Block = [u8; SIZE];

/// Vector instructions load it faster if it starts on a cache line.
#[repr(align(64))]
pub(crate) struct Secret(pub(crate) Block);

pub(crate) fn hash(secret: &Secret, block: &Block) -> [u64; 2] {
    #[cfg(target_arch = "x86_64")]
    if let Some(sums) = x86::with_avx512(secret, block).or_else(|| x86::with_avx2(secret, block)) {
        return sums;
    }
    one_at_a_time(secret, block)
}

/// It is never inlined, so that it keeps this crate's settings.
#[inline(never)]
fn one_at_a_time(secret: &Secret, block: &Block) -> [u64; 2] {
    let (keys, words) = (secret.0.as_chunks().0, block.as_chunks().0);
    let (mut products, mut plain) = (0_u64, 0_u64);
    for (key, word) in keys.iter().zip(words) {
        let keyed = u64::from_le_bytes(*key).wrapping_add(u64::from_le_bytes(*word));
        let (low, high) = (keyed & 0xFFFF_FFFF, keyed >> 32);
        products = products.wrapping_add(low * high);
        plain = plain.wrapping_add(keyed);
    }
    [products, plain]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A block of zeros with these words at its start and at its end.
    fn block(first: u64, last: u64) -> Block {
        let mut block = [0; SIZE];
        block[..8].copy_from_slice(&first.to_le_bytes());
        block[SIZE - 8..].copy_from_slice(&last.to_le_bytes());
        block
    }

    #[test]
    fn it_multiplies_the_halves_of_each_word_after_adding_the_key() {
        let secret = Secret(block((2 << 32) + 1, 1));
        let words = block((3 << 32) + 6, (9 << 32) + 0xFFFF_FFFF);
        // The last word carries into its high half, and its low half becomes zero.
        let expected = [5 * 7, ((5 + 10) << 32) + 7];
        assert_eq!(one_at_a_time(&secret, &words), expected);
        assert_eq!(hash(&secret, &words), expected);
    }

    #[test]
    fn the_instructions_of_this_processor_give_the_same_hash_as_any() {
        let mut random = blake3::Hasher::new().finalize_xof();
        let (mut secret, mut words) = (Secret([0; SIZE]), [0; SIZE]);
        random.fill(&mut secret.0);
        random.fill(&mut words);
        let expected = one_at_a_time(&secret, &words);
        assert_eq!(hash(&secret, &words), expected);
        #[cfg(target_arch = "x86_64")]
        assert_eq!(
            x86::with_avx2(&secret, &words),
            is_x86_feature_detected!("avx2").then_some(expected)
        );
    }

    #[test]
    fn a_change_that_is_multiplied_by_zero_still_shows() {
        let secret = Secret([0; SIZE]);
        assert_ne!(hash(&secret, &block(1, 0)), hash(&secret, &block(2, 0)));
    }
}
