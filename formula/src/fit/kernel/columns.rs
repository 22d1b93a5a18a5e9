//! The loops over whole columns that every fit is made of.
//!
//! Each sum has one fixed order of operations.

use std::cell::Cell;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

/// So many sums advance together, so that no addition waits for the one before.
const CHAINS: usize = 4;

/// The mask of every lane.
#[inline(always)]
pub(crate) fn everywhere<V: Lanes>() -> V::Mask {
    V::splat(0.0).eq(V::splat(0.0))
}

/// 1 where `mask` holds, and 0 elsewhere.
#[inline(always)]
pub(crate) fn indicator<V: Lanes>(mask: V::Mask) -> V {
    V::splat(1.0).only(mask)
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

/// The sum of the products of the two `factors` that each row of `a` and `b` gives.
#[inline(always)]
fn in_chains<V: Lanes>(a: &[V], b: &[V], factors: impl Fn(V, V) -> [V; 2]) -> V {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<CHAINS>(), b.as_chunks::<CHAINS>());
    let mut sums = [V::splat(0.0); CHAINS];
    for (a, b) in a.iter().zip(b) {
        for c in 0..CHAINS {
            let [x, y] = factors(a[c], b[c]);
            sums[c] = x.mul_add(y, sums[c]);
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        let [x, y] = factors(a, b);
        sums[0] = x.mul_add(y, sums[0]);
    }
    total(sums)
}

/// a'b.
pub(crate) fn dot<V: Lanes>(a: &[V], b: &[V]) -> V {
    vectorised!(V, { in_chains(a, b, |a, b| [a, b]) })
}

/// The sum of the squares of a's and b's products.
pub(super) fn squared_products<V: Lanes>(a: &[V], b: &[V]) -> V {
    vectorised!(V, {
        in_chains(
            a,
            b,
            #[inline(always)]
            |a, b| [a * b; 2],
        )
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

/// About their `means`, the sum of x's squares and that of x's and y's products. They are what
/// [`centre`] gives, with nothing stored.
#[inline(always)]
pub(super) fn centred_products<V: Lanes>(x: &[V], y: &[V], means: [V; 2]) -> [V; 2] {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<CHAINS>(), y.as_chunks::<CHAINS>());
    // Pairs of vectors have too few registers for both sums in all their chains.
    let [mut squares, mut products] = [[V::splat(0.0); CHAINS]; 2];
    let at_once = if V::REGISTERS < 16 { CHAINS / 2 } else { CHAINS };
    for first in 0..CHAINS / at_once {
        for (x, y) in x.iter().zip(y) {
            for c in first * at_once..(first + 1) * at_once {
                let x = x[c] - means[0];
                squares[c] = x.mul_add(x, squares[c]);
                products[c] = (y[c] - means[1]).mul_add(x, products[c]);
            }
        }
    }
    for (&x, &y) in x_rest.iter().zip(y_rest) {
        let x = x - means[0];
        squares[0] = x.mul_add(x, squares[0]);
        products[0] = (y - means[1]).mul_add(x, products[0]);
    }
    [total(squares), total(products)]
}

/// The squares that a line through the `means` leaves, as [`subtract`] would give them.
#[inline(always)]
pub(super) fn squares_left<V: Lanes>(x: &[V], y: &[V], means: [V; 2], slope: V) -> V {
    in_chains(
        x,
        y,
        #[inline(always)]
        |x, y| [(x - means[0]).mul_add(-slope, y - means[1]); 2],
    )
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
