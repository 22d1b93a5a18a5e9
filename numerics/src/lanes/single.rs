//! One lane, which runs a kernel on plain numbers with the bits that any level would give.

use std::ops::Neg;

use super::sealed::Vector;
use super::{Lanes, Mask, Words};

/// A vector of one lane, for what a cell computes once.
///
/// ```
/// use replicarlo_numerics::{lanes::Single, math};
///
/// assert_eq!(math::pow(Single(10.0), Single(-3.0)).0, 0.001);
/// ```
#[derive(Debug, Clone, Copy)]
#[repr(transparent)]
pub struct Single(pub f64);

/// The bits of a [`Single`].
#[derive(Debug, Clone, Copy)]
#[repr(transparent)]
pub struct Word(u64);

// SAFETY: the type is one `f64`.
unsafe impl Vector<f64> for Single {}
// SAFETY: the type is one `u64`.
unsafe impl Vector<u64> for Word {}

operator!(Single, Add::add, AddAssign::add_assign, |a, b| a + b);
operator!(Single, Sub::sub, SubAssign::sub_assign, |a, b| a - b);
operator!(Single, Mul::mul, MulAssign::mul_assign, |a, b| a * b);
operator!(Single, Div::div, DivAssign::div_assign, |a, b| a / b);
operator!(Word, Add::add, AddAssign::add_assign, |a, b| a.wrapping_add(b));
operator!(Word, BitAnd::bitand, BitAndAssign::bitand_assign, |a, b| a & b);
operator!(Word, BitOr::bitor, BitOrAssign::bitor_assign, |a, b| a | b);
operator!(Word, BitXor::bitxor, BitXorAssign::bitxor_assign, |a, b| a ^ b);

impl Neg for Single {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Lanes for Single {
    type Words = Word;
    type Mask = bool;
    type Part = Self;

    #[inline(never)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(libm::fma(self.0, factor.0, addend.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.0 < other.0, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self.0 > other.0, self, other)
    }

    #[inline(always)]
    fn lt(self, other: Self) -> bool {
        self.0 < other.0
    }

    #[inline(always)]
    fn le(self, other: Self) -> bool {
        self.0 <= other.0
    }

    #[inline(always)]
    fn eq(self, other: Self) -> bool {
        self.0 == other.0
    }

    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }

    #[inline(always)]
    fn to_bits(self) -> Word {
        Word(self.0.to_bits())
    }

    #[inline(always)]
    fn from_bits(bits: Word) -> Self {
        Self(f64::from_bits(bits.0))
    }

    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        (self, next)
    }
}

impl Words for Word {
    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(self.0 << bits)
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(self.0 >> bits)
    }
}

impl Mask for bool {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn any(self) -> bool {
        self
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.into()
    }
}
