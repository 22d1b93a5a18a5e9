//! Four lanes of AVX2 with FMA, as on Haswell, Zen and later.

use std::arch::x86_64::*;
use std::ops::{Neg, Not};

use super::sealed::Vector;
use super::{Lanes, Mask, Words};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Floats(__m256d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Integers(__m256i);

#[derive(Clone, Copy)]
pub(super) struct Flags(__m256d);

// SAFETY: the register is four `f64`s.
unsafe impl Vector<f64> for Floats {}
// SAFETY: the register is four `u64`s.
unsafe impl Vector<u64> for Integers {}

pub(super) fn is_detected() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

operator!(Floats, Add::add, AddAssign::add_assign, |a, b| detected!(_mm256_add_pd(a, b)));
operator!(Floats, Sub::sub, SubAssign::sub_assign, |a, b| detected!(_mm256_sub_pd(a, b)));
operator!(Floats, Mul::mul, MulAssign::mul_assign, |a, b| detected!(_mm256_mul_pd(a, b)));
operator!(Floats, Div::div, DivAssign::div_assign, |a, b| detected!(_mm256_div_pd(a, b)));
operator!(Integers, Add::add, AddAssign::add_assign, |a, b| detected!(_mm256_add_epi64(a, b)));
operator!(Integers, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| detected!(
    _mm256_and_si256(a, b)
));
operator!(Integers, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| detected!(_mm256_or_si256(
    a, b
)));
operator!(Integers, BitXor::bitxor, BitXorAssign::bitxor_assign, |a, b| detected!(
    _mm256_xor_si256(a, b)
));
operator!(Flags, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| detected!(_mm256_and_pd(
    a, b
)));
operator!(Flags, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| detected!(_mm256_or_pd(a, b)));

/// `_mm256_blendv_pd`, hidden from the compiler. It would turn a blend that is written back to
/// memory into a masked store, which AMD's CPUs take many cycles over.
#[inline]
#[target_feature(enable = "avx")]
fn blend(mask: __m256d, yes: __m256d, no: __m256d) -> __m256d {
    let blended;
    // SAFETY: the instruction is one of AVX, and touches only these registers.
    unsafe {
        std::arch::asm!(
            "vblendvpd {}, {}, {}, {}",
            lateout(ymm_reg) blended, in(ymm_reg) no, in(ymm_reg) yes, in(ymm_reg) mask,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    blended
}

impl Neg for Floats {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_bits(self.to_bits() ^ Integers::splat(1 << 63))
    }
}

impl Lanes for Floats {
    type Words = Integers;
    type Mask = Flags;
    type Part = Self;

    #[inline(always)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        #[inline(never)]
        #[target_feature(enable = "avx2,fma")]
        fn with_features<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        detected!(with_features(body))
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(detected!(_mm256_set1_pd(value)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(detected!(_mm256_fmadd_pd(self.0, factor.0, addend.0)))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(detected!(_mm256_sqrt_pd(self.0)))
    }

    #[inline(always)]
    fn round_ties_even(self) -> Self {
        Self(detected!(_mm256_round_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(
            self.0
        )))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(detected!(_mm256_round_pd::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>(self.0)))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(detected!(_mm256_min_pd(self.0, other.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(detected!(_mm256_max_pd(self.0, other.0)))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Flags {
        Flags(detected!(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn le(self, other: Self) -> Flags {
        Flags(detected!(_mm256_cmp_pd::<_CMP_LE_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Flags {
        Flags(detected!(_mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn to_bits(self) -> Integers {
        Integers(detected!(_mm256_castpd_si256(self.0)))
    }

    #[inline(always)]
    fn from_bits(bits: Integers) -> Self {
        Self(detected!(_mm256_castsi256_pd(bits.0)))
    }

    #[inline(always)]
    fn select(mask: Flags, yes: Self, no: Self) -> Self {
        Self(detected!(blend(mask.0, yes.0, no.0)))
    }

    #[inline(always)]
    fn only(self, mask: Flags) -> Self {
        Self(detected!(_mm256_and_pd(mask.0, self.0)))
    }

    /// Unpacking leaves the middle two lanes swapped, so the next level's siblings are in
    /// opposite halves. Either step costs a third of an `unzip`.
    #[inline(always)]
    fn siblings(self, next: Self, leaves: usize) -> (Self, Self) {
        let (a, b) = (self.0, next.0);
        let (left, right) = if leaves.trailing_zeros() % 2 == 1 {
            detected!((_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)))
        } else {
            detected!((_mm256_permute2f128_pd::<0x20>(a, b), _mm256_permute2f128_pd::<0x31>(a, b)))
        };
        (Self(left), Self(right))
    }

    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        // Unpacking works within each half, which leaves the middle two lanes swapped.
        const SWAP_MIDDLE: i32 = 0b11_01_10_00;
        (
            Self(detected!(_mm256_permute4x64_pd::<SWAP_MIDDLE>(_mm256_unpacklo_pd(
                self.0, next.0
            )))),
            Self(detected!(_mm256_permute4x64_pd::<SWAP_MIDDLE>(_mm256_unpackhi_pd(
                self.0, next.0
            )))),
        )
    }
}

impl Words for Integers {
    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(detected!(_mm256_set1_epi64x(value as i64)))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(detected!(_mm256_sllv_epi64(self.0, Self::splat(bits.into()).0)))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(detected!(_mm256_srlv_epi64(self.0, Self::splat(bits.into()).0)))
    }
}

impl Not for Flags {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(detected!(_mm256_xor_pd(self.0, Floats::from_bits(Integers::splat(u64::MAX)).0)))
    }
}

impl Mask for Flags {
    const WIDTH: usize = 4;

    #[inline(always)]
    fn bits(self) -> u32 {
        detected!(_mm256_movemask_pd(self.0)) as u32
    }

    #[inline(always)]
    fn any(self) -> bool {
        detected!(_mm256_movemask_pd(self.0)) != 0
    }
}
