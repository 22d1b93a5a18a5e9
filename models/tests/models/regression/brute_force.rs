//! The textbook formulas in plain nalgebra, with every inverse and every refit carried out.
//! It shares only the critical values with the product.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use replicarlo_common::distribution::{f_critical, normal_critical, t_critical};

type Matrix = DMatrix<f64>;

pub(super) fn uniform(rng: &mut Xoshiro256PlusPlus) -> f64 {
    ((rng.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
}

/// The n x m responses of one replicate. `shape` makes the errors lognormal.
pub(super) fn responses(
    seed: u64,
    replicate: u64,
    mean: &DVector<f64>,
    sigma: &Matrix,
    shape: Option<f64>,
    m: usize,
) -> Matrix {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..replicate).for_each(|_| rng.jump());
    let pairs = std::iter::repeat_with(|| {
        let radius = (-2.0 * libm::log(uniform(&mut rng))).sqrt();
        let (sin, cos) = libm::sincos(TAU * uniform(&mut rng));
        [radius * cos, radius * sin]
    });
    let n = mean.len();
    let normals = Matrix::from_iterator(n, m, pairs.flatten().take(n * m));
    let errors = sigma.clone().cholesky().unwrap().l() * normals;
    errors.map_with_location(|i, _, error| {
        let skewed = |s: f64| {
            let (sd, w) = (sigma[(i, i)].sqrt(), libm::exp(s * s));
            sd * (libm::exp(s * error / sd) - w.sqrt()) / ((w - 1.0) * w).sqrt()
        };
        mean[i] + shape.map_or(error, skewed)
    })
}

fn mean_and_covariance(y: &Matrix) -> (DVector<f64>, Matrix) {
    let mean = y.column_mean();
    let centred = y.map_with_location(|i, _, value| value - mean[i]);
    (mean, &centred * centred.transpose() / (y.ncols() - 1) as f64)
}

/// (X'V^-1 X)^-1 X'V^-1, by QR of the whitened X.
fn estimator(x: &Matrix, v: &Matrix) -> Matrix {
    let root = v.clone().cholesky().unwrap().l();
    let whitener = root.solve_lower_triangular(&Matrix::identity(x.nrows(), x.nrows())).unwrap();
    let qr = (&whitener * x).qr();
    qr.r().solve_upper_triangular(&(qr.q().transpose() * whitener)).unwrap()
}

/// m d'S^-1 d, with d the residuals of EGLS.
pub(super) fn t2(x: &Matrix, y: &Matrix) -> f64 {
    let (mean, s) = mean_and_covariance(y);
    let d = &mean - x * (estimator(x, &s) * &mean);
    y.ncols() as f64 * d.dot(&s.cholesky().unwrap().solve(&d))
}

/// max |t(i)|, each point predicted by GLS with the covariance `v` from the others.
fn cross_validate(x: &Matrix, y: &Matrix, v: &Matrix) -> f64 {
    let (mean, s) = mean_and_covariance(y);
    let t = |i: usize| {
        let refit = estimator(&x.clone().remove_row(i), &v.clone().remove_row(i).remove_column(i));
        let c = (-x.row(i) * refit).insert_column(i, 1.0).transpose();
        c.dot(&mean).abs() / (c.dot(&(&s * &c)) / y.ncols() as f64).sqrt()
    };
    (0..x.nrows()).map(t).fold(0.0, f64::max)
}

/// Every outcome that n, Q and m allow, for alpha = 0.05.
pub(super) fn row(
    terms: &[String],
    x: &Matrix,
    sigma: &Matrix,
    y: &Matrix,
) -> BTreeMap<String, f64> {
    let (points, replications) = y.shape();
    let (n, q, m) = (points as f64, x.ncols() as f64, replications as f64);
    let ((mean, s), identity) = (mean_and_covariance(y), Matrix::identity(points, points));
    let variances = |w: &Matrix, v: &Matrix| (w * v * w.transpose()).diagonal() / m;
    let t = t_critical(m - 1.0, 0.025);
    let bonferroni = t_critical(m - 1.0, 0.025 / n);

    let (ols, gls) = (estimator(x, &identity), estimator(x, sigma));
    let mut methods = vec![
        ("ols", &ols * &mean, variances(&ols, &s), t),
        ("gls", &gls * &mean, variances(&gls, sigma), normal_critical(0.025)),
    ];
    let mut tests = Vec::new();
    if n > q {
        tests.push(("cv_ols", cross_validate(x, y, &identity), bonferroni));
    }
    if m > n {
        let egls = estimator(x, &s);
        let (b, variance, v) = (&egls * &mean, variances(&egls, &s), m - 1.0 - n + q);
        let t2 = t2(x, y);
        methods.push(("egls", b.clone(), variance.clone(), t));
        methods.push(("egls_rao", b.clone(), variance * (m - 1.0 + t2) / v, t_critical(v, 0.025)));
        if n > q {
            let f = t2 * (m - n + q) / ((n - q) * (m - 1.0));
            tests.push(("rao", f, f_critical(n - q, m - n + q, 0.05)));
            tests.push(("cv_egls", cross_validate(x, y, &s), bonferroni));
        }
        if m >= n + 2.0 {
            let pseudovalue = |k: usize| {
                let (mean, s) = mean_and_covariance(&y.clone().remove_column(k));
                m * &b - (m - 1.0) * estimator(x, &s) * mean
            };
            let pseudovalues: Vec<_> = (0..replications).map(pseudovalue).collect();
            let (mean, covariance) = mean_and_covariance(&Matrix::from_columns(&pseudovalues));
            methods.push(("egls_jackknife", mean, covariance.diagonal() / m, t));
        }
    }

    let mut row = BTreeMap::new();
    for (method, estimates, variances, critical) in methods {
        for (j, term) in terms.iter().enumerate() {
            let (b, se) = (estimates[j], variances[j].sqrt());
            let columns = [
                ("", b),
                (".se", se),
                (".lower", b - critical * se),
                (".upper", b + critical * se),
            ];
            row.extend(columns.map(|(suffix, value)| (format!("{method}_{term}{suffix}"), value)));
        }
    }
    for (test, statistic, critical) in tests {
        row.insert(test.into(), f64::from(statistic > critical));
        row.insert(format!("{test}_statistic"), statistic);
    }
    row
}
