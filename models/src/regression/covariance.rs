//! The covariance matrix Sigma of one replication's errors.

use nalgebra::{Cholesky, DMatrix};
use replicarlo_common::experiment::{Field, Keys, Written};
use replicarlo_common::{Problem, limits};

use super::one_or_each;
use replicarlo_numerics::algebra::{Matrix, SINGULAR};

/// Mirrored entries may differ by this much in correlation, as computed matrices do.
const ASYMMETRY: f64 = 1e-9;

/// Sigma = diag(sd) K K' diag(sd).
#[derive(Clone)]
pub(super) struct Covariance {
    pub(super) sd: Vec<f64>,
    /// K, the lower Cholesky factor of the correlation matrix.
    pub(super) correlation_root: Matrix<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Pattern {
    Equal,
    Ar1,
}

impl Covariance {
    /// Reads `sd`, `correlation` and `rho`, or else `covariance`, for `n` points.
    pub(super) fn read(keys: &Keys<'_>, n: usize) -> Result<Self, Problem> {
        let Some(field) = keys.get("covariance") else { return Self::patterned(keys, n) };
        match ["sd", "correlation", "rho"].into_iter().find_map(|key| keys.get(key)) {
            None if field.text().is_ok() => {
                let factored = || Self::given(field, &read_matrix(field, n)?);
                Ok(Self::clone(&*field.data_table()?.derived(n, factored)?))
            }
            None => Self::given(field, &read_matrix(field, n)?),
            Some(other) => Err(other.problem(
                format!("`{}` and `covariance` both describe the errors", other.key()),
                "keep `covariance` alone, or use `sd`, `correlation` and `rho` in its place",
            )),
        }
    }

    /// C, the lower Cholesky factor of Sigma.
    pub(super) fn root(&self) -> Matrix<f64> {
        Matrix::diagonal(&self.sd).times(&self.correlation_root)
    }

    fn patterned(keys: &Keys<'_>, n: usize) -> Result<Self, Problem> {
        let sd = one_or_each(
            keys,
            "sd",
            n,
            || format!("n = {n} design points"),
            |field| {
                let (sd, (low, high)) = (field.positive()?, limits::MAGNITUDES.into_inner());
                let usable = limits::MAGNITUDES.contains(&sd).then_some(sd);
                usable.ok_or_else(|| field.expected(&format!("a number from {low:e} to {high:e}")))
            },
        )?;
        let patterns = [("equal", Pattern::Equal), ("ar1", Pattern::Ar1)];
        let pattern = keys.or("correlation", Pattern::Equal, |field| field.choice(&patterns))?;
        let rho = keys.or("rho", 0.0, Field::number)?;
        let next = |&last: &f64| Some(if pattern == Pattern::Ar1 { last * rho } else { rho });
        let by_lag: Vec<_> = std::iter::successors(Some(1.0), next).take(n).collect();
        let root = cholesky(n, |i, h| by_lag[i.abs_diff(h)]).ok().filter(|_| rho.abs() < 1.0);
        let correlation_root = root.ok_or_else(|| {
            let lowest = match pattern {
                Pattern::Equal if n > 2 => format!("-1/(n - 1) = {:.4}", -1.0 / (n - 1) as f64),
                _ => "-1".into(),
            };
            keys.problem(
                "rho",
                format!(
                    "with `rho = {rho:?}` the covariance of n = {n} points is not positive definite"
                ),
                format!("give a number above {lowest} and below 1, not within rounding of either"),
            )
        })?;
        Ok(Self { sd, correlation_root })
    }

    fn given(field: Field<'_>, sigma: &Matrix<f64>) -> Result<Self, Problem> {
        let n = sigma.rows();
        let sd: Vec<_> = (0..n).map(|i| sigma[(i, i)].sqrt()).collect();
        if let Some(i) = sd.iter().position(|sd| !limits::MAGNITUDES.contains(sd)) {
            let (variance, (low, high)) = (sigma[(i, i)], limits::MAGNITUDES.into_inner());
            let fault = if variance > 0.0 { "is out of range" } else { "is not positive definite" };
            return Err(field.problem(
                format!("the covariance {fault}: the variance in row {} is {variance:?}", i + 1),
                format!("give variances from {:.0e} to {:.0e}", low * low, high * high),
            ));
        }
        let correlation = |i: usize, h: usize| sigma[(i, h)] / (sd[i] * sd[h]);
        let mut below = (0..n).flat_map(|i| (0..i).map(move |h| (i, h)));
        if let Some((i, h)) =
            below.find(|&(i, h)| (correlation(i, h) - correlation(h, i)).abs() > ASYMMETRY)
        {
            let entry = |i, h| format!("row {}, column {} is {:?}", i + 1, h + 1, sigma[(i, h)]);
            let message =
                format!("the covariance is not symmetric: {}, but {}", entry(i, h), entry(h, i));
            return Err(field.problem(message, "make the two equal"));
        }
        let root = cholesky(n, |i, h| if i == h { 1.0 } else { correlation(i, h) });
        let correlation_root = root.map_err(|rows| field.problem(
            format!("the covariance is not positive definite, from its first {rows} rows and columns on"),
            format!("check row {rows}: no correlation, or multiple correlation, may reach 1"),
        ))?;
        Ok(Self { sd, correlation_root })
    }
}

fn read_matrix(field: Field<'_>, n: usize) -> Result<Matrix<f64>, Problem> {
    let rows: Vec<Vec<f64>> = match field.written() {
        Written::Text(_) => field.data_table()?.matrix()?,
        Written::List(rows) => {
            let numbers = |row: Field<'_>| row.list().into_iter().map(Field::number).collect();
            rows.into_iter().map(numbers).collect::<Result<_, _>>()?
        }
        _ => return Err(field.expected("a CSV path, or rows such as [[1, 0.5], [0.5, 1]]")),
    };
    let fault = match rows.iter().position(|row| row.len() != n) {
        _ if rows.len() != n => format!("the covariance has {} rows", rows.len()),
        Some(i) => format!("row {} of the covariance has {} entries", i + 1, rows[i].len()),
        None => return Ok(Matrix::from_fn(n, n, |i, h| rows[i][h])),
    };
    let remedy = format!("give {n} rows of {n} numbers");
    Err(field.problem(format!("{fault}, but the design has n = {n} points"), remedy))
}

/// The lower factor of a correlation matrix, or the order of its first leading block that is not
/// numerically positive definite.
fn cholesky(n: usize, correlation: impl Fn(usize, usize) -> f64) -> Result<Matrix<f64>, usize> {
    // nalgebra factors by plain column updates, which round alike on every CPU.
    let factored =
        Cholesky::new_with_substitute(DMatrix::from_fn(n, n, correlation), SINGULAR / 2.0);
    let root = factored.ok_or(n)?.unpack();
    let sound = (0..n).take_while(|&i| root[(i, i)] * root[(i, i)] > SINGULAR).count();
    if sound < n { Err(sound + 1) } else { Ok(Matrix::from_fn(n, n, |i, h| root[(i, h)])) }
}
