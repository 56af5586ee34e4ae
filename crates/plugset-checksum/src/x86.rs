//! The hash of a block in vector instructions. They are written out because the compiler adds none of its own to a
//! program that is linked for size.

#![allow(unsafe_code, reason = "vector instructions have no safe interface")]

use std::arch::x86_64::{
    __m256i, __m512i, _mm256_add_epi64, _mm256_mul_epu32, _mm256_srli_epi64, _mm512_add_epi64,
    _mm512_mul_epu32, _mm512_srli_epi64,
};

use bytemuck::{Zeroable, cast};

use crate::block::{Block, Secret};

/// `None` if the processor lacks these instructions.
pub(crate) fn with_avx512(secret: &Secret, block: &Block) -> Option<[u64; 2]> {
    // SAFETY: the processor has AVX-512.
    is_x86_feature_detected!("avx512f").then(|| unsafe { eight_at_a_time(secret, block) })
}

/// `None` if the processor lacks these instructions.
pub(crate) fn with_avx2(secret: &Secret, block: &Block) -> Option<[u64; 2]> {
    // SAFETY: the processor has AVX2.
    is_x86_feature_detected!("avx2").then(|| unsafe { four_at_a_time(secret, block) })
}

#[target_feature(enable = "avx512f")]
fn eight_at_a_time(secret: &Secret, block: &Block) -> [u64; 2] {
    let (keys, words) = (secret.0.as_chunks::<64>().0, block.as_chunks::<64>().0);
    let [mut products, mut plain] = [__m512i::zeroed(); 2];
    for (key, word) in keys.iter().zip(words) {
        let keyed = _mm512_add_epi64(cast(*key), cast(*word));
        let product = _mm512_mul_epu32(keyed, _mm512_srli_epi64::<32>(keyed));
        products = _mm512_add_epi64(products, product);
        plain = _mm512_add_epi64(plain, keyed);
    }
    [total::<8>(cast(products)), total::<8>(cast(plain))]
}

#[target_feature(enable = "avx2")]
fn four_at_a_time(secret: &Secret, block: &Block) -> [u64; 2] {
    let (keys, words) = (secret.0.as_chunks::<32>().0, block.as_chunks::<32>().0);
    let [mut products, mut plain] = [__m256i::zeroed(); 2];
    for (key, word) in keys.iter().zip(words) {
        let keyed = _mm256_add_epi64(cast(*key), cast(*word));
        let product = _mm256_mul_epu32(keyed, _mm256_srli_epi64::<32>(keyed));
        products = _mm256_add_epi64(products, product);
        plain = _mm256_add_epi64(plain, keyed);
    }
    [total::<4>(cast(products)), total::<4>(cast(plain))]
}

fn total<const LANES: usize>(lanes: [u64; LANES]) -> u64 {
    lanes.into_iter().fold(0, u64::wrapping_add)
}
