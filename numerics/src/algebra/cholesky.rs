//! Cholesky's factorisation G = L L' in lanes, and triangular solves with it.
//!
//! A factor is stored as L below the diagonal and the reciprocals of L's diagonal on it.

use crate::lanes::Lanes;
use crate::vectorised;

use super::tile::{TILE_COLUMNS, TILE_ROWS, Window};
use super::{Matrix, SINGULAR, dot};

/// Factors the lower triangle of G in place. In a lane where G is numerically singular, the
/// factor is NaN from the failing row on, and so is the last entry of any solution.
pub fn factor<V: Lanes>(g: &mut Matrix<V>) {
    let k = g.rows;
    vectorised!(V, {
        for i in 0..k {
            let (done, rest) = g.entries.split_at_mut(i * k);
            // Rows go through the columns to the left of their tile together.
            let tile = i - i % TILE_ROWS;
            if tile + TILE_ROWS > k {
                substitute::<V, 1>(done, k, tile, rest);
            } else if i == tile {
                substitute::<V, TILE_ROWS>(done, k, tile, rest);
            }
            for j in tile..i {
                columns::<V, 1, 1>(done, k, j, rest);
            }
            let pivot = rest[i] - dot(&rest[..i], &rest[..i]);
            let sound = (rest[i] * V::splat(SINGULAR)).lt(pivot);
            rest[i] = V::splat(1.0) / V::select(sound, pivot, V::splat(f64::NAN)).sqrt();
        }
    })
}

/// Replaces each of the vectors x that make up `vectors` by L^-1 x.
pub fn solve<V: Lanes>(l: &Matrix<V>, mut vectors: &mut [V]) {
    let k = l.rows;
    vectorised!(V, {
        while !vectors.is_empty() {
            let count = if vectors.len() >= TILE_ROWS * k {
                substitute::<V, TILE_ROWS>(&l.entries, k, k, vectors)
            } else {
                substitute::<V, 1>(&l.entries, k, k, vectors)
            };
            vectors = &mut vectors[count * k..];
        }
    })
}

/// Replaces x by L'^-1 x.
#[inline(always)]
pub fn solve_transposed<V: Lanes>(l: &Matrix<V>, x: &mut [V]) {
    for i in (0..l.rows).rev() {
        x[i] *= l[(i, i)];
        let negated = -x[i];
        for (x, entry) in x[..i].iter_mut().zip(l.row(i)) {
            *x = entry.mul_add(negated, *x);
        }
    }
}

/// Solves for the entries before `end` in the first `R` vectors of `x`. Returns `R`.
#[inline(always)]
fn substitute<V: Lanes, const R: usize>(l: &[V], k: usize, end: usize, x: &mut [V]) -> usize {
    let mut j = 0;
    while j < end {
        j += match end - j {
            TILE_COLUMNS.. => columns::<V, R, TILE_COLUMNS>(l, k, j, x),
            _ => columns::<V, R, 1>(l, k, j, x),
        };
    }
    R
}

/// Solves for `C` entries from `j` on, in each of `R` vectors. Returns `C`.
#[inline(always)]
fn columns<V: Lanes, const R: usize, const C: usize>(
    l: &[V],
    k: usize,
    j: usize,
    x: &mut [V],
) -> usize {
    let mut sums = [[V::splat(0.0); C]; R];
    Window::<V, R>::new(x, 0, k, j).accumulate(Window::new(l, j * k, k, j), &mut sums);
    for (r, sums) in sums.iter_mut().enumerate() {
        let x = &mut x[r * k + j..][..C];
        for c in 0..C {
            let l = &l[(j + c) * k + j..][..=c];
            for t in 0..c {
                sums[c] = x[t].mul_add(l[t], sums[c]);
            }
            x[c] = (x[c] - sums[c]) * l[c];
        }
    }
    C
}
