//! Eight lanes of AVX-512, as on Skylake-SP, Zen 4 and later.

use std::arch::x86_64::*;
use std::ops::{Neg, Not};

use super::sealed::Vector;
use super::{Lanes, Mask, Words};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Floats(__m512d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Integers(__m512i);

#[derive(Clone, Copy)]
pub(super) struct Flags(__mmask8);

// SAFETY: the register is eight `f64`s.
unsafe impl Vector<f64> for Floats {}
// SAFETY: the register is eight `u64`s.
unsafe impl Vector<u64> for Integers {}

pub(super) fn is_detected() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
}

operator!(Floats, Add::add, AddAssign::add_assign, |a, b| detected!(_mm512_add_pd(a, b)));
operator!(Floats, Sub::sub, SubAssign::sub_assign, |a, b| detected!(_mm512_sub_pd(a, b)));
operator!(Floats, Mul::mul, MulAssign::mul_assign, |a, b| detected!(_mm512_mul_pd(a, b)));
operator!(Floats, Div::div, DivAssign::div_assign, |a, b| detected!(_mm512_div_pd(a, b)));
operator!(Integers, Add::add, AddAssign::add_assign, |a, b| detected!(_mm512_add_epi64(a, b)));
operator!(Integers, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| detected!(
    _mm512_and_si512(a, b)
));
operator!(Integers, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| detected!(_mm512_or_si512(
    a, b
)));
operator!(Integers, BitXor::bitxor, BitXorAssign::bitxor_assign, |a, b| detected!(
    _mm512_xor_si512(a, b)
));
operator!(Flags, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| a & b);
operator!(Flags, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| a | b);

impl Neg for Floats {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_bits(self.to_bits() ^ Integers::splat(1 << 63))
    }
}

impl Lanes for Floats {
    const REGISTERS: usize = 32;
    type Words = Integers;
    type Mask = Flags;
    type Part = Self;

    #[inline(always)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        #[inline(never)]
        #[target_feature(enable = "avx512f,avx512dq")]
        fn with_features<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        detected!(with_features(body))
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(detected!(_mm512_set1_pd(value)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(detected!(_mm512_fmadd_pd(self.0, factor.0, addend.0)))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(detected!(_mm512_sqrt_pd(self.0)))
    }

    #[inline(always)]
    fn round_ties_even(self) -> Self {
        Self(detected!(_mm512_roundscale_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(
            self.0
        )))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(detected!(_mm512_roundscale_pd::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>(
            self.0
        )))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(detected!(_mm512_min_pd(self.0, other.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(detected!(_mm512_max_pd(self.0, other.0)))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Flags {
        Flags(detected!(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn le(self, other: Self) -> Flags {
        Flags(detected!(_mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Flags {
        Flags(detected!(_mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn to_bits(self) -> Integers {
        Integers(detected!(_mm512_castpd_si512(self.0)))
    }

    #[inline(always)]
    fn from_bits(bits: Integers) -> Self {
        Self(detected!(_mm512_castsi512_pd(bits.0)))
    }

    #[inline(always)]
    fn select(mask: Flags, yes: Self, no: Self) -> Self {
        Self(detected!(_mm512_mask_blend_pd(mask.0, no.0, yes.0)))
    }

    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        let even = Integers::load(&[0, 2, 4, 6, 8, 10, 12, 14]);
        let odd = even + Integers::splat(1);
        (
            Self(detected!(_mm512_permutex2var_pd(self.0, even.0, next.0))),
            Self(detected!(_mm512_permutex2var_pd(self.0, odd.0, next.0))),
        )
    }
}

impl Words for Integers {
    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(detected!(_mm512_set1_epi64(value as i64)))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(detected!(_mm512_sllv_epi64(self.0, Self::splat(bits.into()).0)))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(detected!(_mm512_srlv_epi64(self.0, Self::splat(bits.into()).0)))
    }
}

impl Not for Flags {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Mask for Flags {
    const WIDTH: usize = 8;

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.into()
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0 != 0
    }
}
