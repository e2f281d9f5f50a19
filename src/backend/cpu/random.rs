//! Random numbers, made by hashing so that they do not depend on the order of threads. The twin of `random.wgsl`.

use super::lanes::Lanes;
use crate::backend::constants::*;

/// Scrambles a word, so that every bit of the result depends on every bit of the word.
#[inline(always)]
pub(super) fn scramble(word: u32) -> u32 {
    let bits = (word ^ word >> SCRAMBLE_OUTER_SHIFT).wrapping_mul(SCRAMBLE_FIRST_FACTOR);
    let bits = (bits ^ bits >> SCRAMBLE_INNER_SHIFT).wrapping_mul(SCRAMBLE_SECOND_FACTOR);
    bits ^ bits >> SCRAMBLE_OUTER_SHIFT
}

/// A hash of a unit's id. No two units have the same, and none has 0.
#[inline(always)]
pub(super) fn unit_key(id: u32) -> u32 {
    scramble(id + 1)
}

/// The bits to XOR with an order's number to get its precedence. They change every [`PRECEDENCE_STEPS`], which frees
/// two crowds when the one that must give way has nowhere to go.
#[inline(always)]
pub(super) fn precedence_shuffle(step: u32) -> i32 {
    (((step / PRECEDENCE_STEPS).wrapping_mul(GOLDEN_RATIO) >> (32 - ORDER_BITS)) & ORDER_MASK) as i32
}

/// Random bits for a unit. They stay the same for a few steps, so that a jiggle moves the unit some distance.
#[inline(always)]
pub(super) fn unit_noise(seed: u32, id: u32, step: u32) -> u32 {
    let draw = step.wrapping_add(id) >> NOISE_HOLD_BITS;
    scramble(id.wrapping_mul(GOLDEN_RATIO) ^ draw.wrapping_mul(NOISE_STEP_FACTOR) ^ seed)
}

/// The top `count` bits of the noise, as a signed number. It is zero with a chance of one in 2^`count`.
#[inline(always)]
pub(super) fn top_bits<L: Lanes>(noise: L, count: u32) -> L {
    noise >> (32 - count)
}
