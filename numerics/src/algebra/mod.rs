//! Linear algebra in a fixed order of operations.
//!
//! [`constant`] works on a cell's own matrices, once. The rest works on a matrix per lane, and
//! holds all the tiling, so that the models read as formulas.

mod banded;
mod cholesky;
pub mod constant;
mod product;
#[cfg(test)]
mod tests;
mod tile;

use std::ops::{Index, IndexMut};

use crate::lanes::Lanes;

pub use self::banded::Banded;
pub use self::cholesky::{factor, solve, solve_transposed};
pub use self::product::{combine, cross, dot, gram, sum_of_squares};

/// A covariance matrix is numerically singular when the earlier variables leave less than this
/// share of some variable's variance unexplained. About four digits are left at that point.
pub const SINGULAR: f64 = 1e-12;

/// A matrix stored by rows. Either size may be 0.
#[derive(Debug, Clone)]
pub struct Matrix<T> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

impl<T: Copy> Matrix<T> {
    /// The matrix whose entry (i, j) is `entry(i, j)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    /// How many rows it has.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// How many columns it has.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Row `i`.
    #[inline(always)]
    pub fn row(&self, i: usize) -> &[T] {
        &self.entries[i * self.columns..][..self.columns]
    }

    /// [`Self::row`], to write to.
    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [T] {
        &mut self.entries[i * self.columns..][..self.columns]
    }

    /// Each row in turn.
    #[inline(always)]
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// [`Self::entries`], to write to.
    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    /// Overwrites `transposed`, which must have the sizes swapped.
    #[inline(always)]
    pub fn transpose_into(&self, transposed: &mut Self) {
        for i in 0..self.rows {
            for (j, &entry) in self.row(i).iter().enumerate() {
                transposed[(j, i)] = entry;
            }
        }
    }
}

impl<V: Lanes> Matrix<V> {
    /// Zeros in every lane.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: zeros(rows * columns) }
    }
}

/// A vector of zeros in every lane.
pub fn zeros<V: Lanes>(len: usize) -> Vec<V> {
    vec![V::splat(0.0); len]
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.entries[i * self.columns + j]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.entries[i * self.columns + j]
    }
}
