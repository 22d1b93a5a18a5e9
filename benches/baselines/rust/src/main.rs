//! Plain Rust: one replicate at a time, with nalgebra's fixed-size matrices and ziggurat normals.
//! It answers the harness as `protocol.py` describes.

use std::time::Instant;

use nalgebra::{DMatrixView, DMatrixViewMut, SMatrix, SVector};
use rand::SeedableRng;
use rand::distr::{Distribution, Uniform};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

fn main() {
    let slopes = ["ols_A mse", "egls_A mse"];
    match std::env::args().nth(1).as_deref() {
        Some("case1") => serve(slopes, regression::<4, 4, 5>(&[1, 2])),
        Some("case2") => serve(slopes, regression::<16, 11, 17>(&[1, 2, 4, 8])),
        Some("case3") => serve(slopes, regression::<32, 22, 33>(&[1, 2, 4, 8, 16, 31])),
        Some("extremes") => serve(["min mean", "max mean"], extremes),
        Some("bootstrap") => serve(["percentile coverage", "percentile width"], bootstrap),
        other => panic!("unknown work {other:?}"),
    }
}

fn serve(names: [&str; 2], mut replicate: impl FnMut(&mut Generator) -> [f64; 2]) {
    const BATCH: u32 = 200;
    let mut rng = Generator::seed_from_u64(1);
    for line in std::io::stdin().lines() {
        let wanted: f64 = line.unwrap().parse().expect("a number of seconds");
        let (mut replicates, mut sums, start) = (0, [0.0; 2], Instant::now());
        while replicates == 0 || start.elapsed().as_secs_f64() < wanted {
            for _ in 0..BATCH {
                let row = replicate(&mut rng);
                sums = [sums[0] + row[0], sums[1] + row[1]];
            }
            replicates += BATCH;
        }
        let seconds = start.elapsed().as_secs_f64();
        let [a, b] = [0, 1].map(|i| format!("{:?}: {}", names[i], sums[i] / f64::from(replicates)));
        println!(r#"{{"replicates": {replicates}, "seconds": {seconds}, "checks": {{{a}, {b}}}}}"#);
    }
}

fn normal(rng: &mut Generator) -> f64 {
    StandardNormal.sample(rng)
}

/// nalgebra uses its blocked kernels only for sizes known at run time. They win above 16 rows.
fn product<const R: usize, const K: usize, const C: usize>(
    a: &SMatrix<f64, R, K>,
    b: &SMatrix<f64, K, C>,
) -> SMatrix<f64, R, C> {
    if R <= 16 {
        return a * b;
    }
    let (a, b): (DMatrixView<f64>, DMatrixView<f64>) = (a.as_view(), b.as_view());
    let mut result = SMatrix::<f64, R, C>::zeros();
    DMatrixViewMut::from_slice(result.as_mut_slice(), R, C).gemm(1.0, &a, &b, 0.0);
    result
}

/// N points, Q terms and M replications. A factor is the set of base factors, as bits, whose
/// product it is.
fn regression<const N: usize, const Q: usize, const M: usize>(
    factors: &[usize],
) -> impl FnMut(&mut Generator) -> [f64; 2] {
    let mut terms = [&[0], factors].concat();
    for (i, first) in factors.iter().enumerate() {
        terms.extend(factors[i + 1..].iter().map(|second| first ^ second));
    }
    let is_low = |point: usize, term: usize| (!point & terms[term]).count_ones() % 2 == 1;
    let x = SMatrix::<f64, N, Q>::from_fn(|i, j| if is_low(i, j) { -1.0 } else { 1.0 });
    let sigma = SMatrix::<f64, N, N>::from_fn(|i, h| if i == h { 1.0 } else { 0.5 });
    let root = sigma.cholesky().unwrap().unpack();
    let weights = x.tr_mul(&x).cholesky().unwrap().solve(&x.transpose());
    let mean = x * SVector::<f64, Q>::repeat(1.0);
    move |rng| {
        let mut errors = product(&root, &SMatrix::<f64, N, M>::from_fn(|_, _| normal(rng)));
        let centre = errors.column_mean();
        errors.column_iter_mut().for_each(|mut replication| replication -= centre);
        let ybar = mean + centre;
        let ols = weights * ybar;
        let covariance = product(&errors, &errors.transpose()) / (M - 1) as f64;
        // With m = n + 1, S is singular to rounding about once in a hundred million replicates.
        let egls = covariance.cholesky().and_then(|s| {
            let (white_x, white_y) = (
                s.l_dirty().solve_lower_triangular_unchecked(&x),
                s.l_dirty().solve_lower_triangular_unchecked(&ybar),
            );
            let information = product(&white_x.transpose(), &white_x);
            Some(information.cholesky()?.solve(&white_x.tr_mul(&white_y)))
        });
        // Only the first slope is checked, but every estimate must be computed.
        std::hint::black_box([ols, egls.unwrap_or(ols)]).map(|b| (b[1] - 1.0) * (b[1] - 1.0))
    }
}

fn extremes(rng: &mut Generator) -> [f64; 2] {
    (0..4000).map(|_| normal(rng)).fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], draw| {
        [if draw < min { draw } else { min }, if draw > max { draw } else { max }]
    })
}

fn bootstrap(rng: &mut Generator) -> [f64; 2] {
    const N: usize = 200;
    let sample: [f64; N] = std::array::from_fn(|_| normal(rng));
    let index = Uniform::new(0, N as u32).unwrap();
    let mut means: [f64; 299] = std::array::from_fn(|_| {
        (0..N).map(|_| sample[index.sample(rng) as usize]).sum::<f64>() / N as f64
    });
    means.sort_unstable_by(f64::total_cmp);
    let [lower, upper] = [0.05, 0.95].map(|p| {
        let rank = p * (means.len() - 1) as f64;
        let below = rank as usize;
        means[below] + rank.fract() * (means[below + 1] - means[below])
    });
    [f64::from(lower <= 0.0 && upper >= 0.0), upper - lower]
}
