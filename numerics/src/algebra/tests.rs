//! However a product is tiled, each entry has the bits of one plain chain of multiply-adds.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::{Banded, Matrix, combine, cross, gram, zeros};
use crate::lanes::{Job, Lanes, Level};

/// Every height of tile with every remainder, and sizes that take several blocks and stretches.
fn sizes() -> impl Iterator<Item = [usize; 3]> {
    let small =
        (0..14).flat_map(|rows| (0..14).map(move |others| [rows, others, (rows + others) % 15]));
    small.chain([[31, 29, 300], [5, 700, 13]])
}

fn chain(start: f64, a: &[f64], b: &[f64]) -> u64 {
    a.iter().zip(b).fold(start, |sum, (&a, &b)| libm::fma(a, b, sum)).to_bits()
}

fn last_lane<V: Lanes>(value: V) -> u64 {
    value.lanes()[V::WIDTH - 1].to_bits()
}

struct Compare;

impl Job for Compare {
    type Output = ();

    fn run<V: Lanes>(self) {
        let mut stream = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut draw = || stream.next_u64() as i64 as f64 / 1e18;
        let in_lanes =
            |a: &Matrix<f64>| Matrix::from_fn(a.rows, a.columns, |i, j| V::splat(a[(i, j)]));
        for size @ [rows, others, depth] in sizes() {
            let in_band = |i: usize, j: usize| j + 3 >= i && j <= i + depth / 2;
            let a = Matrix::from_fn(rows, depth, |i, j| if in_band(i, j) { draw() } else { 0.0 });
            let b = Matrix::from_fn(others, depth, |_, _| draw());
            let shift = Matrix::from_fn(1, rows.max(others), |_, _| draw());
            let [a_lanes, b_lanes, shift_lanes] = [&a, &b, &shift].map(in_lanes);
            let spoilt = |rows, columns| Matrix::from_fn(rows, columns, |_, _| V::splat(f64::NAN));
            let [mut product, mut shifted] = [(); 2].map(|()| spoilt(rows, others));
            let (mut square, mut applied, mut sum) =
                (spoilt(rows, rows), zeros(rows), spoilt(1, depth));

            cross(&a_lanes, &b_lanes, &mut product);
            gram(&a_lanes, &mut square);
            combine(&shift_lanes.entries[..others], &b_lanes, &mut sum.entries);
            let banded = Banded::new(&a);
            banded.cross(&b_lanes, Some(&shift_lanes.entries), &mut shifted);
            for j in 0..others {
                banded.apply(b_lanes.row(j), &mut applied);
                for i in 0..rows {
                    let wanted = [0.0, 0.0, -shift[(0, i)]].map(|s| chain(s, a.row(i), b.row(j)));
                    let found = [product[(i, j)], applied[i], shifted[(i, j)]].map(last_lane);
                    assert_eq!(found, wanted, "({i}, {j}) of {size:?}");
                }
            }
            for (i, j) in (0..rows).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                assert_eq!(last_lane(square[(i, j)]), chain(0.0, a.row(i), a.row(j)), "{size:?}");
            }
            let columns = b.transposed();
            for (t, &sum) in sum.entries.iter().enumerate() {
                assert_eq!(last_lane(sum), chain(0.0, &shift.entries, columns.row(t)), "{size:?}");
            }
        }
    }
}

#[test]
fn tiles_give_the_bits_of_plain_loops() {
    for level in Level::available() {
        level.dispatch(Compare);
        level.dispatch_wide(Compare);
    }
}
