//! The loops over whole columns that every fit is made of.
//!
//! A matrix here is its columns one after another. Each sum has one fixed order of operations.

use std::cell::Cell;

use replicarlo_numerics::algebra::Matrix;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

/// So many sums advance together, so that no addition waits for the one before.
const CHAINS: usize = 4;

/// The mask of every lane.
#[inline(always)]
pub(crate) fn everywhere<V: Lanes>() -> V::Mask {
    V::splat(0.0).eq(V::splat(0.0))
}

/// `value` where `mask` holds, and 0 elsewhere.
#[inline(always)]
pub(crate) fn only<V: Lanes>(mask: V::Mask, value: V) -> V {
    value.only(mask)
}

/// 1 where `mask` holds, and 0 elsewhere.
#[inline(always)]
pub(crate) fn indicator<V: Lanes>(mask: V::Mask) -> V {
    only(mask, V::splat(1.0))
}

#[inline(always)]
fn total<V: Lanes>(sums: [V; CHAINS]) -> V {
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// The sum of `x`.
pub(crate) fn sum<V: Lanes>(x: &[V]) -> V {
    vectorised!(V, {
        let (chunks, rest) = x.as_chunks::<CHAINS>();
        let mut sums = [V::splat(0.0); CHAINS];
        for chunk in chunks {
            for c in 0..CHAINS {
                sums[c] += chunk[c];
            }
        }
        for &x in rest {
            sums[0] += x;
        }
        total(sums)
    })
}

/// a'b.
pub(crate) fn dot<V: Lanes>(a: &[V], b: &[V]) -> V {
    vectorised!(V, {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<CHAINS>(), b.as_chunks::<CHAINS>());
        let mut sums = [V::splat(0.0); CHAINS];
        for (a, b) in a.iter().zip(b) {
            for c in 0..CHAINS {
                sums[c] = a[c].mul_add(b[c], sums[c]);
            }
        }
        for (a, b) in a_rest.iter().zip(b_rest) {
            sums[0] = a.mul_add(*b, sums[0]);
        }
        total(sums)
    })
}

/// Sets `x` to `from`, or else itself, less `multiple` times `column`. Returns the new x'`next`, or
/// x'x if there is no next.
pub(super) fn subtract<V: Lanes>(
    x: &mut [V],
    from: Option<&[V]>,
    multiple: V,
    column: &[V],
    next: Option<&[V]>,
) -> V {
    // Cells let one loop serve whether or not these are `x` itself.
    let x = Cell::from_mut(x).as_slice_of_cells();
    vectorised!(V, {
        match (from, next) {
            (Some(from), Some(next)) => subtraction(x, from, -multiple, column, next),
            (Some(from), None) => subtraction(x, from, -multiple, column, x),
            (None, Some(next)) => subtraction(x, x, -multiple, column, next),
            (None, None) => subtraction(x, x, -multiple, column, x),
        }
    })
}

/// [`subtract`] of a column of ones, which need not be read.
pub(super) fn centre<V: Lanes>(x: &mut [V], from: &[V], mean: V, next: Option<&[V]>) -> V {
    let (ones, x) = (vec![One; x.len()], Cell::from_mut(x).as_slice_of_cells());
    vectorised!(V, {
        match next {
            Some(next) => subtraction(x, from, -mean, &ones, next),
            None => subtraction(x, from, -mean, &ones, x),
        }
    })
}

/// A number that takes no memory.
#[derive(Clone)]
struct One;

impl<V: Lanes> Read<V> for One {
    #[inline(always)]
    fn read(&self) -> V {
        V::splat(1.0)
    }
}

/// A vector, or something that gives one.
trait Read<V> {
    fn read(&self) -> V;
}

impl<V: Lanes> Read<V> for V {
    #[inline(always)]
    fn read(&self) -> V {
        *self
    }
}

impl<V: Lanes> Read<V> for Cell<V> {
    #[inline(always)]
    fn read(&self) -> V {
        self.get()
    }
}

#[inline(always)]
fn subtraction<V: Lanes>(
    x: &[Cell<V>],
    from: &[impl Read<V>],
    factor: V,
    column: &[impl Read<V>],
    next: &[impl Read<V>],
) -> V {
    let (x, from) = (x.as_chunks::<CHAINS>(), from.as_chunks::<CHAINS>());
    let (column, next) = (column.as_chunks::<CHAINS>(), next.as_chunks::<CHAINS>());
    let mut sums = [V::splat(0.0); CHAINS];
    for (((x, from), column), next) in x.0.iter().zip(from.0).zip(column.0).zip(next.0) {
        for c in 0..CHAINS {
            let left = column[c].read().mul_add(factor, from[c].read());
            x[c].set(left);
            sums[c] = left.mul_add(next[c].read(), sums[c]);
        }
    }
    for (((x, from), column), next) in x.1.iter().zip(from.1).zip(column.1).zip(next.1) {
        let left = column.read().mul_add(factor, from.read());
        x.set(left);
        sums[0] = left.mul_add(next.read(), sums[0]);
    }
    total(sums)
}

/// The sum of the squares of a's and b's products.
pub(super) fn squared_products<V: Lanes>(a: &[V], b: &[V]) -> V {
    vectorised!(V, {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<CHAINS>(), b.as_chunks::<CHAINS>());
        let mut sums = [V::splat(0.0); CHAINS];
        for (a, b) in a.iter().zip(b) {
            for c in 0..CHAINS {
                sums[c] = (a[c] * b[c]).mul_add(a[c] * b[c], sums[c]);
            }
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sums[0] = (a * b).mul_add(a * b, sums[0]);
        }
        total(sums)
    })
}

/// `out` = `start` + the sum of the first of `columns`, each times its weight.
pub(super) fn combine<V: Lanes>(start: Option<&[V]>, weights: &[V], columns: &[V], out: &mut [V]) {
    #[inline(always)]
    fn rows<V: Lanes, const R: usize>(
        start: Option<&[V]>,
        weights: &[V],
        columns: &[V],
        first: usize,
        out: &mut [V],
    ) -> usize {
        let mut sums = [V::splat(0.0); R];
        if let Some(start) = start {
            sums.copy_from_slice(&start[first..][..R]);
        }
        for (j, weight) in weights.iter().enumerate() {
            let entries = &columns[j * out.len() + first..][..R];
            for r in 0..R {
                sums[r] = weight.mul_add(entries[r], sums[r]);
            }
        }
        out[first..][..R].copy_from_slice(&sums);
        R
    }
    vectorised!(V, {
        let mut i = 0;
        while i < out.len() {
            i += match out.len() - i {
                8.. => rows::<V, 8>(start, weights, columns, i, out),
                _ => rows::<V, 1>(start, weights, columns, i, out),
            };
        }
    })
}

/// The lower triangle of X'WX, for the diagonal W that holds `weights`.
pub(super) fn weighted_gram<V: Lanes>(columns: &[V], weights: &[V], out: &mut Matrix<V>) {
    /// `C` columns from `first` on.
    #[inline(always)]
    fn tile<V, const C: usize>(columns: &[V], n: usize, first: usize) -> [&[V]; C] {
        let mut tile = [&columns[..n]; C];
        for (c, column) in tile.iter_mut().enumerate() {
            *column = &columns[(first + c) * n..][..n];
        }
        tile
    }

    /// The triangle of `C` columns from `first` on. Returns `C`.
    #[inline(always)]
    fn triangle<V: Lanes, const C: usize>(
        columns: &[V],
        weights: &[V],
        first: usize,
        out: &mut Matrix<V>,
    ) -> usize {
        let x = tile::<V, C>(columns, weights.len(), first);
        let mut sums = [[V::splat(0.0); C]; C];
        for (i, &weight) in weights.iter().enumerate() {
            for j in 0..C {
                let weighted = weight * x[j][i];
                for k in 0..j + 1 {
                    sums[j][k] = weighted.mul_add(x[k][i], sums[j][k]);
                }
            }
        }
        for (j, sums) in sums.iter().enumerate() {
            out.row_mut(first + j)[first..][..C].copy_from_slice(sums);
        }
        C
    }

    vectorised!(V, {
        let (n, p) = (weights.len(), out.rows());
        let mut first = 0;
        while first < p {
            let width = match p - first {
                4.. => triangle::<V, 4>(columns, weights, first, out),
                3 => triangle::<V, 3>(columns, weights, first, out),
                2 => triangle::<V, 2>(columns, weights, first, out),
                _ => triangle::<V, 1>(columns, weights, first, out),
            };
            // Only a full tile has rows below it.
            for j in first + width..p {
                let (x, below) = (tile::<V, 4>(columns, n, first), &columns[j * n..][..n]);
                let mut sums = [V::splat(0.0); 4];
                for i in 0..n {
                    let weighted = weights[i] * below[i];
                    for k in 0..4 {
                        sums[k] = weighted.mul_add(x[k][i], sums[k]);
                    }
                }
                out.row_mut(j)[first..][..4].copy_from_slice(&sums);
            }
            first += width;
        }
    })
}
