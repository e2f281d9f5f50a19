//! Lanes in the processor's SIMD registers.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Not, Shl, Shr, Sub};

use fearless_simd::prelude::*;

use super::lanes::{Lanes, MAX_LANES, Table};

/// Evaluates `$work` with `$zero` in the lanes of a SIMD level, or in a plain integer if that is `None`.
macro_rules! with_lanes {
    ($level:expr, $zero:ident => $work:expr) => {
        match $level {
            Some(level) => fearless_simd::dispatch!(level, simd => {
                let $zero = $crate::backend::cpu::simd::SimdLanes::zero(simd);
                $work
            }),
            None => {
                let $zero = 0;
                $work
            }
        }
    };
}
pub(super) use with_lanes;

/// The native SIMD vector of level `S`.
#[derive(Clone, Copy)]
pub(super) struct SimdLanes<S: Simd>(S::i32s);

impl<S: Simd> SimdLanes<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self(S::i32s::splat(simd, 0))
    }

    #[inline(always)]
    fn mask(self, mask: S::mask32s) -> Self {
        Self(mask.select(self.splat(-1).0, self.splat(0).0))
    }

    #[inline(always)]
    fn float(self) -> S::f32s {
        self.0.to_float()
    }

    #[inline(always)]
    fn halves(self) -> S::i16s {
        self.0.bitcast()
    }

    #[inline(always)]
    fn zip(self, other: Self) -> [Self; 2] {
        let (low, high) = self.0.interleave(other.0);
        [Self(low), Self(high)]
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// Transposes eight rows of four words. AVX2 shuffles quickly only within each half of a register, and the portable
    /// code in `gather` does not allow for that.
    #[inline(always)]
    fn transpose_by_halves(avx2: Avx2, rows: &[[i32; 4]; MAX_LANES]) -> [[i32; 8]; 4] {
        use std::arch::x86_64::*;

        use bytemuck::cast;

        let a = _mm256_set_m128i(cast(rows[4]), cast(rows[0]));
        let b = _mm256_set_m128i(cast(rows[5]), cast(rows[1]));
        let c = _mm256_set_m128i(cast(rows[6]), cast(rows[2]));
        let d = _mm256_set_m128i(cast(rows[7]), cast(rows[3]));
        let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (next_low, next_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        cast([
            _mm256_unpacklo_epi64(low, next_low),
            _mm256_unpackhi_epi64(low, next_low),
            _mm256_unpacklo_epi64(high, next_high),
            _mm256_unpackhi_epi64(high, next_high),
        ])
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn pick_of_32(avx512: Avx512, table: &Table, indices: [i32; MAX_LANES]) -> [i32; 16] {
        use fearless_simd::i32x16;

        let load = |values: &[i32]| i32x16::from_slice(avx512, &values[..16]).into();
        let picked = std::arch::x86_64::_mm512_permutex2var_epi32(load(table), load(&indices), load(&table[16..]));
        i32x16::simd_from(avx512, picked).into()
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn pick_of_16(avx2: Avx2, table: &Table, indices: [i32; MAX_LANES]) -> [i32; 8] {
        use std::arch::x86_64::*;

        use bytemuck::cast;

        let ([low, high, ..], [indices, _]): ([__m256; 4], [__m256i; 2]) = (cast(*table), cast(indices));
        let is_high = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(indices));
        cast(_mm256_blendv_ps(_mm256_permutevar8x32_ps(low, indices), _mm256_permutevar8x32_ps(high, indices), is_high))
    }
);

macro_rules! forward {
    ($($name:ident::$method:ident($($other:ident: $kind:ty => $inner:expr)?);)*) => {$(
        impl<S: Simd> $name$(<$kind>)? for SimdLanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: $kind)?) -> Self {
                Self(self.0.$method($($inner)?))
            }
        }
    )*};
}

forward! {
    Add::add(other: Self => other.0);
    Sub::sub(other: Self => other.0);
    Mul::mul(other: Self => other.0);
    BitAnd::bitand(other: Self => other.0);
    BitOr::bitor(other: Self => other.0);
    BitXor::bitxor(other: Self => other.0);
    Shl::shl(bits: u32 => bits);
    Shr::shr(bits: u32 => bits);
    Neg::neg();
    Not::not();
}

impl<S: Simd> Lanes for SimdLanes<S> {
    const COUNT: usize = S::i32s::LEN;
    const TABLE: usize = if Self::COUNT == 16 { 32 } else { 16 };

    #[inline(always)]
    fn splat(self, value: i32) -> Self {
        Self(S::i32s::splat(self.0.token(), value))
    }

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.token().vectorize(work)
    }

    #[inline(always)]
    fn load_from(self, values: &[i32]) -> Self {
        Self(S::i32s::from_slice(self.0.token(), &values[..Self::COUNT]))
    }

    #[inline(always)]
    fn pick(self, table: &Table) -> Self {
        let mut values = self.store();
        #[cfg(target_arch = "x86_64")]
        match (Self::COUNT, self.0.token().level()) {
            (16, fearless_simd::Level::Avx512(avx512)) => return self.load_from(&pick_of_32(avx512, table, values)),
            (8, fearless_simd::Level::Avx2(avx2)) => return self.load_from(&pick_of_16(avx2, table, values)),
            _ => {}
        }
        values[..Self::COUNT].iter_mut().for_each(|value| *value = table[*value as usize % Self::TABLE]);
        self.load(&values)
    }

    #[inline(always)]
    fn interleave(mut vectors: [Self; 8]) -> [Self; 8] {
        for _ in 0..3 {
            let [a, b, c, d, e, f, g, h] = vectors;
            let ([a, e], [b, f], [c, g], [d, h]) = (a.zip(e), b.zip(f), c.zip(g), d.zip(h));
            vectors = [a, e, b, f, c, g, d, h];
        }
        vectors
    }

    #[inline(always)]
    fn least(self) -> i32 {
        self.0.reduce_min()
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.simd_lt(0).to_bitmask() as u32
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        Self(self.0 << bits.0)
    }

    #[inline(always)]
    fn bit_index(self) -> Self {
        // The float's sign and the bias of its exponent go into bits that no index has.
        (Self(self.float().bitcast()) >> 23) + self.splat(1)
    }

    #[inline(always)]
    fn store(self) -> [i32; MAX_LANES] {
        let mut values = [0; MAX_LANES];
        self.0.store_slice(&mut values[..Self::COUNT]);
        values
    }

    #[inline(always)]
    fn gather<'a>(self, words: impl Fn(usize) -> &'a [u32; 4]) -> [Self; 4] {
        let mut rows = [[0; 4]; MAX_LANES];
        for (lane, row) in rows[..Self::COUNT].iter_mut().enumerate() {
            *row = bytemuck::cast(*words(lane));
        }
        #[cfg(target_arch = "x86_64")]
        if Self::COUNT == 8
            && let Some(avx2) = self.0.token().level().as_avx2()
        {
            let [a, b, c, d] = &transpose_by_halves(avx2, &rows);
            return [self.load_from(a), self.load_from(b), self.load_from(c), self.load_from(d)];
        }
        let flat = rows.as_flattened();
        let (even, odd) = self.load_from(flat).0.deinterleave(self.load_from(&flat[Self::COUNT..]).0);
        let later = self.load_from(&flat[2 * Self::COUNT..]).0.deinterleave(self.load_from(&flat[3 * Self::COUNT..]).0);
        let ((a, c), (b, d)) = (even.deinterleave(later.0), odd.deinterleave(later.1));
        [Self(a), Self(b), Self(c), Self(d)]
    }

    #[inline(always)]
    fn select(self, where_set: Self, elsewhere: Self) -> Self {
        (self & where_set) | (!self & elsewhere)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn bit_length(self) -> Self {
        let exponent = (Self(self.float().bitcast()) >> 23) & self.splat(0xff);
        (exponent - self.splat(126)).max(self.splat(0))
    }

    #[inline(always)]
    fn shr_each(self, bits: Self) -> Self {
        Self(self.0 >> bits.0)
    }

    #[inline(always)]
    fn packed_dot(self, other: Self) -> Self {
        Self(self.halves().pairwise_dot_product(other.halves()))
    }

    #[inline(always)]
    fn packed_sub(self, other: Self) -> Self {
        Self((self.halves() - other.halves()).bitcast())
    }

    #[inline(always)]
    fn less_than(self, other: Self) -> Self {
        self.mask(self.0.simd_lt(other.0))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        self.mask(self.0.simd_eq(other.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0.simd_lt(0).any_true()
    }

    // The float results below are within one of the answer. A mask is -1, so adding or subtracting a mask corrects
    // them.

    #[inline(always)]
    fn isqrt(self) -> Self {
        // The root of a rounded square is exact, so the guess is never too low.
        let guess = Self(self.float().sqrt().to_int());
        guess + ((self - guess * guess) >> 31)
    }

    #[inline(always)]
    fn div(self, divisor: Self) -> Self {
        let guess = Self((self.float() / divisor.float()).to_int());
        let rest = self - guess * divisor;
        guess + (rest >> 31) - ((divisor - self.splat(1) - rest) >> 31)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn roots_are_exact_on_both_sides_of_every_square() {
        dispatch!(Level::new(), simd => {
            for root in 1..1 << 15 {
                let root_of = |value| SimdLanes::zero(simd).splat(value).isqrt().store()[0];
                assert_eq!([root_of(root * root - 1), root_of(root * root)], [root - 1, root]);
            }
        });
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn quotients_are_exact_on_both_sides_of_a_multiple(divisor in 1..1i32 << 29, choice in 0..i32::MAX) {
            let quotient = 1 + choice % Ord::min((1 << 30) / divisor, (1 << 20) - 1);
            let found = dispatch!(Level::new(), simd => {
                let zero = SimdLanes::zero(simd);
                [-1, 0].map(|less| zero.splat(quotient * divisor + less).div(zero.splat(divisor)).store()[0])
            });
            prop_assert_eq!(found, [quotient - 1, quotient]);
        }
    }
}
