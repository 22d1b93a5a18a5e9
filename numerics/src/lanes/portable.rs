//! Four lanes in plain arrays, which the compiler maps to NEON, SSE2 or whatever the target has.

use std::ops::{Neg, Not};

use super::sealed::Vector;
use super::{Lanes, Mask, Words, fused};

#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(super) struct Floats([f64; 4]);

#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(super) struct Integers([u64; 4]);

/// All ones or all zeros in each lane, as vector comparisons give them.
#[derive(Clone, Copy)]
pub(super) struct Flags([u64; 4]);

// SAFETY: the type is an array of `f64`, whose size leaves no padding.
unsafe impl Vector<f64> for Floats {}
// SAFETY: the type is an array of `u64`, whose size leaves no padding.
unsafe impl Vector<u64> for Integers {}

/// Unrolled by hand, since `array::from_fn` at every operation makes compilation crawl.
macro_rules! each {
    ($lane:ident => $value:expr) => {
        [
            {
                let $lane = 0;
                $value
            },
            {
                let $lane = 1;
                $value
            },
            {
                let $lane = 2;
                $value
            },
            {
                let $lane = 3;
                $value
            },
        ]
    };
}

operator!(Floats, Add::add, AddAssign::add_assign, |a, b| each!(i => a[i] + b[i]));
operator!(Floats, Sub::sub, SubAssign::sub_assign, |a, b| each!(i => a[i] - b[i]));
operator!(Floats, Mul::mul, MulAssign::mul_assign, |a, b| each!(i => a[i] * b[i]));
operator!(Floats, Div::div, DivAssign::div_assign, |a, b| each!(i => a[i] / b[i]));
operator!(Integers, Add::add, AddAssign::add_assign, |a, b| each!(i => a[i].wrapping_add(b[i])));
operator!(Integers, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| each!(i => a[i] & b[i]));
operator!(Integers, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| each!(i => a[i] | b[i]));
operator!(Integers, BitXor::bitxor, BitXorAssign::bitxor_assign, |a, b| each!(i => a[i] ^ b[i]));
operator!(Flags, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| each!(i => a[i] & b[i]));
operator!(Flags, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| each!(i => a[i] | b[i]));

impl Neg for Floats {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(each!(i => -self.0[i]))
    }
}

impl Lanes for Floats {
    type Words = Integers;
    type Mask = Flags;
    type Part = Self;

    #[inline(never)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 4])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        if cfg!(all(target_arch = "x86_64", not(target_feature = "fma"))) {
            Self(fused::mul_add(self.0, factor.0, addend.0))
        } else {
            Self(each!(i => self.0[i].mul_add(factor.0[i], addend.0[i])))
        }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(each!(i => self.0[i].sqrt()))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(each!(i => if self.0[i] < other.0[i] { self.0[i] } else { other.0[i] }))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(each!(i => if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] }))
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Flags {
        Flags(each!(i => u64::from(self.0[i] < other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn le(self, other: Self) -> Flags {
        Flags(each!(i => u64::from(self.0[i] <= other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn eq(self, other: Self) -> Flags {
        Flags(each!(i => u64::from(self.0[i] == other.0[i]).wrapping_neg()))
    }

    #[inline(always)]
    fn select(mask: Flags, yes: Self, no: Self) -> Self {
        Self::from_bits(Integers(mask.0) & yes.to_bits() | Integers((!mask).0) & no.to_bits())
    }

    #[inline(always)]
    fn to_bits(self) -> Integers {
        Integers(each!(i => self.0[i].to_bits()))
    }

    #[inline(always)]
    fn from_bits(bits: Integers) -> Self {
        Self(each!(i => f64::from_bits(bits.0[i])))
    }

    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        let (a, b) = (self.0, next.0);
        (Self([a[0], a[2], b[0], b[2]]), Self([a[1], a[3], b[1], b[3]]))
    }
}

impl Words for Integers {
    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self([value; 4])
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(each!(i => self.0[i] << bits))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(each!(i => self.0[i] >> bits))
    }
}

impl Not for Flags {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(each!(i => !self.0[i]))
    }
}

impl Mask for Flags {
    const WIDTH: usize = 4;

    #[inline(always)]
    fn bits(self) -> u32 {
        (self.0[0] & 1 | self.0[1] & 2 | self.0[2] & 4 | self.0[3] & 8) as u32
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0[0] | self.0[1] | self.0[2] | self.0[3] != 0
    }
}
