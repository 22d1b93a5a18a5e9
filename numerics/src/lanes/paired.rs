//! Two vectors as one. Their operations alternate, so each runs while the other waits.

use std::ops::{Add, AddAssign, BitAnd, BitOr, BitXor, BitXorAssign, Div, Mul, MulAssign};
use std::ops::{Neg, Not, Sub, SubAssign};

use super::sealed::Vector;
use super::{Lanes, Mask, Words};

/// Twice the lanes of `T`, which is a vector of floats, of words or of booleans.
///
/// A long chain of operations, such as an exponential, runs faster on a pair of vectors than on
/// each in turn. The bits are the same.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Paired<T>(pub T, pub T);

// SAFETY: two arrays of one type follow each other without padding.
unsafe impl<E, T: Vector<E>> Vector<E> for Paired<T> {}

/// Implements operators half by half.
macro_rules! operators {
    ($($op:ident::$method:ident $(, $assign:ident::$assigning:ident)?;)*) => {$(
        impl<T: $op<Output = T>> $op for Paired<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }

        $(impl<T: $assign> $assign for Paired<T> {
            #[inline(always)]
            fn $assigning(&mut self, other: Self) {
                self.0.$assigning(other.0);
                self.1.$assigning(other.1);
            }
        })?
    )*};
}

/// Defines methods half by half, where every argument is a `Self`.
macro_rules! methods {
    ($($method:ident($($argument:ident),*) -> $output:ty;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> $output {
            Paired(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        }
    )*};
}

operators! {
    Add::add, AddAssign::add_assign;
    Sub::sub, SubAssign::sub_assign;
    Mul::mul, MulAssign::mul_assign;
    Div::div;
    BitAnd::bitand;
    BitOr::bitor;
    BitXor::bitxor, BitXorAssign::bitxor_assign;
}

impl<T: Neg<Output = T>> Neg for Paired<T> {
    type Output = Self;

    methods! { neg() -> Self; }
}

impl<T: Not<Output = T>> Not for Paired<T> {
    type Output = Self;

    methods! { not() -> Self; }
}

impl<V: Lanes> Lanes for Paired<V> {
    const REGISTERS: usize = V::REGISTERS / 2;
    type Words = Paired<V::Words>;
    type Mask = Paired<V::Mask>;
    type Part = V::Part;

    methods! {
        mul_add(factor, addend) -> Self;
        sqrt() -> Self;
        round_ties_even() -> Self;
        floor() -> Self;
        min(other) -> Self;
        max(other) -> Self;
        lt(other) -> Self::Mask;
        le(other) -> Self::Mask;
        eq(other) -> Self::Mask;
        to_bits() -> Self::Words;
    }

    #[inline(always)]
    fn enter<R>(body: impl FnOnce() -> R) -> R {
        V::enter(body)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(V::splat(value), V::splat(value))
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(V::select(mask.0, yes.0, no.0), V::select(mask.1, yes.1, no.1))
    }

    #[inline(always)]
    fn only(self, mask: Self::Mask) -> Self {
        Self(self.0.only(mask.0), self.1.only(mask.1))
    }

    #[inline(always)]
    fn from_bits(bits: Self::Words) -> Self {
        Self(V::from_bits(bits.0), V::from_bits(bits.1))
    }

    #[inline(always)]
    fn unzip(self, next: Self) -> (Self, Self) {
        let (own, next) = (self.0.unzip(self.1), next.0.unzip(next.1));
        (Self(own.0, next.0), Self(own.1, next.1))
    }
}

impl<W: Words> Words for Paired<W> {
    #[inline(always)]
    fn splat(value: u64) -> Self {
        Self(W::splat(value), W::splat(value))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(self.0.shl(bits), self.1.shl(bits))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(self.0.shr(bits), self.1.shr(bits))
    }
}

impl<M: Mask> Mask for Paired<M> {
    const WIDTH: usize = 2 * M::WIDTH;

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.bits() | self.1.bits() << M::WIDTH
    }

    #[inline(always)]
    fn any(self) -> bool {
        (self.0 | self.1).any()
    }
}
