//! Vectors whose lanes hold different replicates.
//!
//! Each operation gives, in each lane, the one result that IEEE 754 allows, and none mixes lanes
//! arithmetically. A kernel written against [`Lanes`] therefore has the same bits at every
//! [`Level`], apart from the sign and payload of a NaN.
//!
//! The compiler emits a level's instructions only inside [`vectorised!`](crate::vectorised). So a
//! generic function either wraps its body in that macro, or is `#[inline(always)]` and called from
//! one that does. Prefer `for` loops there: a closure may be compiled apart, correct but slow.

/// Implements a binary operator, and its assigning form, for a vector type.
macro_rules! operator {
    ($type:ty, $op:ident::$method:ident, $assign:ident::$assigning:ident, |$a:ident, $b:ident| $body:expr) => {
        impl std::ops::$op for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($body)
            }
        }

        impl std::ops::$assign for $type {
            #[inline(always)]
            fn $assigning(&mut self, other: Self) {
                *self = std::ops::$op::$method(*self, other);
            }
        }
    };
}

/// Calls intrinsics of the instruction set that the enclosing module is written for.
#[cfg(target_arch = "x86_64")]
macro_rules! detected {
    ($call:expr) => {
        // SAFETY: only `Level::dispatch` names the module's vector type, once it has detected the
        // instruction set. Any pointer passed is justified at the call.
        unsafe { $call }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod fused;
mod level;
mod paired;
mod portable;
mod single;
#[cfg(test)]
mod tests;

use std::ops::{
    Add, AddAssign, BitAnd, BitOr, BitXor, BitXorAssign, Div, Mul, MulAssign, Neg, Not, Sub,
    SubAssign,
};

pub use self::level::{Job, Level, UnusableLevel};
pub use self::paired::Paired;
pub use self::single::Single;

/// Compiles a block with the instructions of the [`Lanes`] type given.
#[macro_export]
macro_rules! vectorised {
    ($lanes:ty, $body:block) => {
        <$lanes as $crate::lanes::Lanes>::enter(
            #[inline(always)]
            move || $body,
        )
    };
}

/// One `f64` for each of [`Self::WIDTH`] replicates.
pub trait Lanes:
    sealed::Vector<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// How many lanes there are: a power of two.
    const WIDTH: usize = size_of::<Self>() / size_of::<f64>();
    /// About how many of these vectors the registers hold.
    const REGISTERS: usize = 16;
    /// As many `u64`s.
    type Words: Words;
    /// As many booleans.
    type Mask: Mask;
    /// The vector that this is made of: itself, unless it is a pair.
    type Part: Lanes;

    /// Calls `body` in a function of its own that may use this type's instructions.
    fn enter<R>(body: impl FnOnce() -> R) -> R;

    /// `value` in every lane.
    fn splat(value: f64) -> Self;
    /// `self * factor + addend`, rounded once on every CPU.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// `self` where it is less than `other`; elsewhere `other`, as when either is NaN.
    fn min(self, other: Self) -> Self;
    /// `self` where it is greater than `other`; elsewhere `other`, as when either is NaN.
    fn max(self, other: Self) -> Self;
    /// Where `self < other`.
    fn lt(self, other: Self) -> Self::Mask;
    /// Where `self <= other`.
    fn le(self, other: Self) -> Self::Mask;
    /// Where `self == other`, which is never where either is NaN.
    fn eq(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` holds, and `no` elsewhere.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The bits of each lane.
    fn to_bits(self) -> Self::Words;
    /// The numbers with these bits.
    fn from_bits(bits: Self::Words) -> Self;
    /// Of the lanes of `self` followed by those of `next`: the even ones, and the odd ones.
    fn unzip(self, next: Self) -> (Self, Self);

    /// [`Self::unzip`] for one level of a binary tree: the left and the right children of the
    /// parents that have `leaves` leaves each. It must be used at every level from 2 leaves up,
    /// since the parents may come in an order that only the next level undoes. The first is in lane 0.
    #[inline(always)]
    fn siblings(self, next: Self, _leaves: usize) -> (Self, Self) {
        self.unzip(next)
    }

    /// `self` where `mask` holds, and 0 elsewhere.
    #[inline(always)]
    fn only(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::splat(0.0))
    }

    /// The magnitude.
    #[inline(always)]
    fn abs(self) -> Self {
        Self::from_bits(self.to_bits() & Self::Words::splat(u64::MAX >> 1))
    }

    /// The magnitude of `self` with the sign of `other`. The sign of a NaN varies by CPU.
    #[inline(always)]
    fn copysign(self, other: Self) -> Self {
        Self::from_bits(self.abs().to_bits() | other.to_bits() & Self::Words::splat(1 << 63))
    }

    /// The nearest whole number, and the even one of two that are as near.
    #[inline(always)]
    fn round_ties_even(self) -> Self {
        // From here on, every number is whole.
        let whole = Self::splat((1u64 << 52) as f64);
        Self::select(self.abs().lt(whole), (self.abs() + whole - whole).copysign(self), self)
    }

    /// The largest whole number that is not greater.
    #[inline(always)]
    fn floor(self) -> Self {
        let nearest = self.round_ties_even();
        Self::select(self.lt(nearest), nearest - Self::splat(1.0), nearest)
    }

    /// `self` where it is finite, and the one NaN that stands for "missing" elsewhere.
    #[inline(always)]
    fn or_missing(self) -> Self {
        Self::select(self.abs().lt(Self::splat(f64::INFINITY)), self, Self::splat(f64::NAN))
    }

    /// The first [`Self::WIDTH`] of `values`.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut vector = Self::splat(0.0);
        vector.lanes_mut().copy_from_slice(&values[..Self::WIDTH]);
        vector
    }

    /// The parts of `values`, for work that treats every number alike.
    #[inline(always)]
    fn parts_mut(values: &mut [Self]) -> &mut [Self::Part] {
        let len = size_of_val(values) / size_of::<Self::Part>();
        // SAFETY: a vector is its own part, or else a `repr(C)` pair of vectors of that part.
        unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), len) }
    }

    /// The lanes, in the order of their replicates.
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        sealed::lanes(self)
    }

    /// [`Self::lanes`], to write to.
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        sealed::lanes_mut(self)
    }
}

/// One `u64` for each lane. Addition wraps.
pub trait Words:
    sealed::Vector<u64>
    + Add<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + BitXorAssign
{
    /// `value` in every lane.
    fn splat(value: u64) -> Self;
    /// Shifts left by fewer than 64 bits.
    fn shl(self, bits: u32) -> Self;
    /// Shifts right by fewer than 64 bits, filling with zeros.
    fn shr(self, bits: u32) -> Self;

    /// Rotates left by 1 to 63 bits.
    #[inline(always)]
    fn rotate_left(self, bits: u32) -> Self {
        self.shl(bits) | self.shr(64 - bits)
    }

    /// As many of `values` as there are lanes.
    #[inline(always)]
    fn load(values: &[u64]) -> Self {
        let mut vector = Self::splat(0);
        vector.lanes_mut().copy_from_slice(&values[..size_of::<Self>() / size_of::<u64>()]);
        vector
    }

    /// The lanes, in the order of their replicates.
    #[inline(always)]
    fn lanes(&self) -> &[u64] {
        sealed::lanes(self)
    }

    /// [`Self::lanes`], to write to.
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [u64] {
        sealed::lanes_mut(self)
    }
}

/// One boolean for each lane.
pub trait Mask:
    Copy + Send + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// How many lanes there are.
    const WIDTH: usize;

    /// Whether any lane holds.
    fn any(self) -> bool;

    /// Whether every lane holds.
    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }

    /// Lane i in bit i, for up to 32 lanes.
    fn bits(self) -> u32;
}

/// Starts to fetch `value` from memory, for a read that the CPU could not foresee.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, which changes nothing that a program can see.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

mod sealed {
    /// # Safety
    ///
    /// The type must be laid out as an array of `T`, and aligned at least as `T` is.
    pub unsafe trait Vector<T>: Copy + Send + Sync + 'static {}

    #[inline(always)]
    pub(super) fn lanes<T, V: Vector<T>>(vector: &V) -> &[T] {
        let len = size_of::<V>() / size_of::<T>();
        // SAFETY: by `Vector`'s contract these bytes are `len` aligned `T`s.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(vector).cast(), len) }
    }

    #[inline(always)]
    pub(super) fn lanes_mut<T, V: Vector<T>>(vector: &mut V) -> &mut [T] {
        let len = size_of::<V>() / size_of::<T>();
        // SAFETY: as in `lanes`, and any `T`s make a valid vector.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(vector).cast(), len) }
    }
}
