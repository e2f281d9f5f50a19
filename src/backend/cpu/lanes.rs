//! Integers in lanes, one unit to a lane, so that the CPU kernels read like the shaders.
//!
//! The kernels are written once. They run on the widest SIMD that the processor has, and also on
//! plain `i32`, where a test build checks for overflow.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Not, Shl, Shr, Sub};

/// The most lanes of any SIMD level.
pub(super) const MAX_LANES: usize = 16;

/// Signed 32-bit integers. A comparison gives a mask: all ones where it holds, zero elsewhere.
pub(super) trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const COUNT: usize;

    /// `value` in every lane. `self` only proves that the processor has these lanes.
    fn splat(self, value: i32) -> Self;
    fn load(self, values: &[i32; MAX_LANES]) -> Self;
    fn store(self) -> [i32; MAX_LANES];
    /// Four words for each lane, as four sets of lanes.
    fn gather<'a>(self, words: impl Fn(usize) -> &'a [u32; 4]) -> [Self; 4];
    fn below(self, other: Self) -> Self;
    fn equals(self, other: Self) -> Self;
    fn least(self, other: Self) -> Self;
    fn most(self, other: Self) -> Self;
    /// Whether a mask holds in any lane.
    fn any(self) -> bool;
    /// The square root, rounded down, of a value from 0 to 2³⁰.
    fn root(self) -> Self;
    /// The quotient, rounded down, of a value from 0 to 2³⁰. It must be under 2²⁰.
    fn over(self, divisor: Self) -> Self;
    fn pick(self, where_set: Self, elsewhere: Self) -> Self;
    fn magnitude(self) -> Self;
    /// The bits needed for a value from 0 to 2²⁴, or for a power of two.
    fn bit_length(self) -> Self;
    /// Each lane shifted down by its own count.
    fn shifted(self, bits: Self) -> Self;
    /// The dot product of two packed pairs.
    fn packed_dot(self, other: Self) -> Self;
    /// The difference of two packed pairs, which wraps round in each half.
    fn packed_sub(self, other: Self) -> Self;

    #[inline(always)]
    fn times(self, factor: i32) -> Self {
        self * self.splat(factor)
    }

    #[inline(always)]
    fn under(self, limit: i32) -> Self {
        self.below(self.splat(limit))
    }

    #[inline(always)]
    fn above(self, limit: i32) -> Self {
        self.splat(limit).below(self)
    }

    #[inline(always)]
    fn within(self, low: i32, high: i32) -> Self {
        self.most(self.splat(low)).least(self.splat(high))
    }

    #[inline(always)]
    fn negated_where(self, mask: Self) -> Self {
        (self ^ mask) - mask
    }

    /// How far the value is under `limit`, or zero.
    #[inline(always)]
    fn short_of(self, limit: i32) -> Self {
        (self.splat(limit) - self).most(self.splat(0))
    }

    /// Divides by 2^`bits`, rounding toward zero so that no direction is favoured.
    #[inline(always)]
    fn shrink(self, bits: u32) -> Self {
        (self + ((self >> 31) & self.splat((1 << bits) - 1))) >> bits
    }
}

impl Lanes for i32 {
    const COUNT: usize = 1;

    fn splat(self, value: i32) -> Self {
        value
    }

    fn load(self, values: &[i32; MAX_LANES]) -> Self {
        values[0]
    }

    fn store(self) -> [i32; MAX_LANES] {
        [self; MAX_LANES]
    }

    fn gather<'a>(self, words: impl Fn(usize) -> &'a [u32; 4]) -> [Self; 4] {
        words(0).map(u32::cast_signed)
    }

    fn below(self, other: Self) -> Self {
        -i32::from(self < other)
    }

    fn equals(self, other: Self) -> Self {
        -i32::from(self == other)
    }

    fn least(self, other: Self) -> Self {
        self.min(other)
    }

    fn most(self, other: Self) -> Self {
        self.max(other)
    }

    fn any(self) -> bool {
        self != 0
    }

    fn root(self) -> Self {
        debug_assert!(self <= 1 << 30);
        self.isqrt()
    }

    fn over(self, divisor: Self) -> Self {
        debug_assert!((0..=1 << 30).contains(&self) && divisor > 0 && self / divisor < 1 << 20);
        self / divisor
    }

    fn pick(self, where_set: Self, elsewhere: Self) -> Self {
        debug_assert!(self == 0 || self == -1);
        if self == 0 { elsewhere } else { where_set }
    }

    fn magnitude(self) -> Self {
        self.abs()
    }

    fn bit_length(self) -> Self {
        debug_assert!((0..=1 << 24).contains(&self) || self.count_ones() == 1);
        32 - self.leading_zeros() as i32
    }

    fn shifted(self, bits: Self) -> Self {
        self >> bits
    }

    fn packed_dot(self, other: Self) -> Self {
        let (a, b) = (Pair::unpack(self), Pair::unpack(other));
        (a.x * b.x).wrapping_add(a.y * b.y)
    }

    fn packed_sub(self, other: Self) -> Self {
        (Pair::unpack(self) - Pair::unpack(other)).pack()
    }
}

/// A two-dimensional vector in each lane.
#[derive(Clone, Copy)]
pub(super) struct Pair<L> {
    pub x: L,
    pub y: L,
}

impl<L: Lanes> Pair<L> {
    #[inline(always)]
    pub(super) fn unpack(word: L) -> Self {
        Self { x: (word << 16) >> 16, y: word >> 16 }
    }

    #[inline(always)]
    pub(super) fn pack(self) -> L {
        (self.x & self.x.splat(0xffff)) | self.y << 16
    }

    #[inline(always)]
    pub(super) fn dot(self, other: Self) -> L {
        self.x * other.x + self.y * other.y
    }

    /// Turned a quarter to the right, as seen with y down.
    #[inline(always)]
    pub(super) fn right(self) -> Self {
        Self { x: -self.y, y: self.x }
    }

    #[inline(always)]
    pub(super) fn shrink(self, bits: u32) -> Self {
        Self { x: self.x.shrink(bits), y: self.y.shrink(bits) }
    }

    #[inline(always)]
    pub(super) fn within(self, limit: i32) -> Self {
        Self { x: self.x.within(-limit, limit), y: self.y.within(-limit, limit) }
    }

    #[inline(always)]
    pub(super) fn magnitudes(self) -> Self {
        Self { x: self.x.magnitude(), y: self.y.magnitude() }
    }

    /// Itself where `mask` holds, zero elsewhere.
    #[inline(always)]
    pub(super) fn only(self, mask: L) -> Self {
        Self { x: self.x & mask, y: self.y & mask }
    }
}

impl<L: Lanes> Add for Pair<L> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl<L: Lanes> Sub for Pair<L> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl<L: Lanes> Mul<L> for Pair<L> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: L) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}
