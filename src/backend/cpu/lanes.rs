//! Integer arithmetic on several units at once, one in each SIMD lane, so that the CPU kernels read like the shaders.
//!
//! The kernels are written once, over the trait [`Lanes`]. They run on the widest SIMD that the processor has. They
//! also run on a plain `i32`, which lets a test build check them for overflow.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Not, Shl, Shr, Sub};

/// The most lanes of any SIMD level.
pub(super) const MAX_LANES: usize = 16;
/// The most values that any SIMD level can [`pick`](Lanes::pick) from.
pub(super) const MAX_TABLE: usize = 32;

pub(super) type Table = [i32; MAX_TABLE];

/// A signed 32-bit integer in each lane. A comparison gives a *mask*: -1 (all ones) where it holds, and 0 elsewhere.
///
/// Where this trait is in scope, `min`, `max` and `clamp` are ambiguous on a plain `i32`. Write `Ord::min(a, b)` there.
pub(super) trait Lanes:
    Copy
    + Send
    + Sync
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
    /// How many values of a table [`pick`](Self::pick) can reach. It is a multiple of `COUNT`.
    const TABLE: usize;

    /// `value` in every lane. `self` only proves that the processor has these lanes.
    fn splat(self, value: i32) -> Self;
    /// Runs `work` in a function of its own that may use the instructions of these lanes. All that it calls with lanes
    /// must be inlined into it.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    /// Loads the first of at least `COUNT` values.
    fn load_from(self, values: &[i32]) -> Self;
    fn store(self) -> [i32; MAX_LANES];
    /// For each lane, the value at the index in that lane, which wraps round at `TABLE`.
    fn pick(self, table: &Table) -> Self;
    /// Deals out the first lane of each vector, then the second lane of each, and so on, over as many vectors.
    fn interleave(vectors: [Self; 8]) -> [Self; 8];
    /// The least value of any lane.
    fn least(self) -> i32;
    /// A bit for each lane in which a mask holds.
    fn bits(self) -> u32;
    /// Reads four words for each lane, and returns all the first words, all the second words, and so on.
    fn gather<'a>(self, words: impl Fn(usize) -> &'a [u32; 4]) -> [Self; 4];
    fn less_than(self, other: Self) -> Self;
    fn equals(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// Whether a mask holds in any lane.
    fn any(self) -> bool;
    /// The square root, rounded down, of a value from 0 to 46,340².
    fn isqrt(self) -> Self;
    /// The quotient, rounded down, of a value from 0 to 2³⁰. The quotient must be under 2²⁰.
    fn div(self, divisor: Self) -> Self;
    /// Chooses lane by lane, with `self` as the mask.
    fn select(self, where_set: Self, elsewhere: Self) -> Self;
    fn abs(self) -> Self;
    /// The bits needed for a value from 0 to 2²⁴, or for a power of two.
    fn bit_length(self) -> Self;
    /// Shifts each lane down by its own count.
    fn shr_each(self, bits: Self) -> Self;
    /// Shifts each lane up by its own count.
    fn shl_each(self, bits: Self) -> Self;
    /// An index for [`pick`](Self::pick) that is the number of the one bit that is set, if there is one.
    fn bit_index(self) -> Self;
    /// The dot product of two packed pairs. A packed pair is two signed 16-bit numbers in one lane.
    fn packed_dot(self, other: Self) -> Self;
    /// The difference of two packed pairs, which wraps round in each half.
    fn packed_sub(self, other: Self) -> Self;

    #[inline(always)]
    fn load(self, values: &[i32; MAX_LANES]) -> Self {
        self.load_from(values)
    }

    /// Stores as many of the first lanes as there are `places`, up to all.
    #[inline(always)]
    fn store_in(self, places: &mut [i32]) {
        /// It is apart so that the usual copy has a known length, and needs no call.
        #[cold]
        #[inline(never)]
        fn store_some(values: [i32; MAX_LANES], places: &mut [i32]) {
            places.copy_from_slice(&values[..places.len()]);
        }

        match places.get_mut(..Self::COUNT) {
            Some(places) => places.copy_from_slice(&self.store()[..Self::COUNT]),
            None => store_some(self.store(), places),
        }
    }

    /// For each lane, the word at the index in that lane.
    #[inline(always)]
    fn look_up(self, words: &[u32]) -> Self {
        let mut values = self.store();
        values[..Self::COUNT].iter_mut().for_each(|value| *value = words[*value as u32 as usize] as i32);
        self.load(&values)
    }

    /// The number of each lane.
    #[inline(always)]
    fn numbers(self) -> Self {
        self.load(&std::array::from_fn(|lane| lane as i32))
    }

    #[inline(always)]
    fn times(self, factor: i32) -> Self {
        self * self.splat(factor)
    }

    #[inline(always)]
    fn below(self, limit: i32) -> Self {
        self.less_than(self.splat(limit))
    }

    #[inline(always)]
    fn above(self, limit: i32) -> Self {
        self.splat(limit).less_than(self)
    }

    #[inline(always)]
    fn clamp(self, low: i32, high: i32) -> Self {
        self.max(self.splat(low)).min(self.splat(high))
    }

    #[inline(always)]
    fn negated_where(self, mask: Self) -> Self {
        (self ^ mask) - mask
    }

    /// How far the value is below `limit`, or zero if it is not below it.
    #[inline(always)]
    fn short_of(self, limit: i32) -> Self {
        (self.splat(limit) - self).max(self.splat(0))
    }

    /// Divides by 2^`bits`, rounding toward zero so that no direction is favoured.
    #[inline(always)]
    fn div_pow2(self, bits: u32) -> Self {
        (self + ((self >> 31) & self.splat((1 << bits) - 1))) >> bits
    }
}

/// The numbers of the lanes whose [`bits`](Lanes::bits) are set.
#[inline(always)]
pub(super) fn lanes_of(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % MAX_LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl Lanes for i32 {
    const COUNT: usize = 1;
    const TABLE: usize = 16;

    fn splat(self, value: i32) -> Self {
        value
    }

    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    fn load_from(self, values: &[i32]) -> Self {
        values[0]
    }

    fn pick(self, table: &Table) -> Self {
        table[self as usize % Self::TABLE]
    }

    fn interleave(vectors: [Self; 8]) -> [Self; 8] {
        vectors
    }

    fn least(self) -> i32 {
        self
    }

    fn bits(self) -> u32 {
        u32::from(self != 0)
    }

    fn shl_each(self, bits: Self) -> Self {
        self << bits
    }

    fn bit_index(self) -> Self {
        self.trailing_zeros() as i32
    }

    fn store(self) -> [i32; MAX_LANES] {
        [self; MAX_LANES]
    }

    fn gather<'a>(self, words: impl Fn(usize) -> &'a [u32; 4]) -> [Self; 4] {
        words(0).map(u32::cast_signed)
    }

    fn less_than(self, other: Self) -> Self {
        -i32::from(self < other)
    }

    fn equals(self, other: Self) -> Self {
        -i32::from(self == other)
    }

    fn min(self, other: Self) -> Self {
        Ord::min(self, other)
    }

    fn max(self, other: Self) -> Self {
        Ord::max(self, other)
    }

    fn any(self) -> bool {
        self != 0
    }

    fn isqrt(self) -> Self {
        debug_assert!(self <= 46_340 * 46_340);
        i32::isqrt(self)
    }

    fn div(self, divisor: Self) -> Self {
        debug_assert!((0..=1 << 30).contains(&self) && divisor > 0 && self / divisor < 1 << 20);
        self / divisor
    }

    fn select(self, where_set: Self, elsewhere: Self) -> Self {
        debug_assert!(self == 0 || self == -1);
        if self == 0 { elsewhere } else { where_set }
    }

    fn abs(self) -> Self {
        i32::abs(self)
    }

    fn bit_length(self) -> Self {
        debug_assert!((0..=1 << 24).contains(&self) || self.count_ones() == 1);
        32 - self.leading_zeros() as i32
    }

    fn shr_each(self, bits: Self) -> Self {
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

    /// The vector turned a quarter turn to the right, as seen with y down.
    #[inline(always)]
    pub(super) fn right(self) -> Self {
        Self { x: -self.y, y: self.x }
    }

    #[inline(always)]
    pub(super) fn div_pow2(self, bits: u32) -> Self {
        Self { x: self.x.div_pow2(bits), y: self.y.div_pow2(bits) }
    }

    /// Clamps each axis to the range from `-limit` to `limit`.
    #[inline(always)]
    pub(super) fn clamp_axes(self, limit: i32) -> Self {
        Self { x: self.x.clamp(-limit, limit), y: self.y.clamp(-limit, limit) }
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        Self { x: self.x.abs(), y: self.y.abs() }
    }

    /// The vector where `mask` holds, and zero elsewhere.
    #[inline(always)]
    pub(super) fn masked(self, mask: L) -> Self {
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
