//! The matrices that all of a cell's replicates share.

use std::cell::LazyCell;

use replicarlo_common::lanes::Lanes;

use super::Population;
use super::cross_validation::Bases;
use super::linear::{Estimates, Linear};
use super::request::{Method, Request, Sizes, Test};
use super::shortcut::Shortcut;
use crate::algebra::constant::{LeastSquares, inner};
use crate::algebra::{Banded, Matrix, zeros};

/// Each is there if some method or test needs it.
pub(super) struct Constants {
    /// (X'X)^-1 X'.
    pub(super) ols: Option<Linear>,
    /// I - X (X'X)^-1 X'.
    pub(super) residuals: Option<Linear>,
    pub(super) generalised: Option<Generalised>,
}

/// The geometry of GLS. An unknown Sigma counts as the identity, since any will do for EGLS.
pub(super) struct Generalised {
    /// W = (X'Sigma^-1 X)^-1 X'Sigma^-1.
    pub(super) estimator: Linear,
    /// Z', with Z'X = 0 and Z'Sigma Z = I.
    pub(super) contrasts: Linear,
    pub(super) bases: Option<Bases>,
    /// For the variances of the OLS estimates and of their residuals, where wanted and possible.
    pub(super) shortcuts: [Option<Shortcut>; 2],
    /// The diagonal of (X'Sigma^-1 X)^-1 / m.
    variances: Vec<f64>,
}

impl Constants {
    pub(super) fn new(
        request: &Request,
        x: &Matrix<f64>,
        population: &Population,
        ordinary: &LeastSquares,
    ) -> Self {
        let (loading, beta) = (population.loading(), population.beta.as_deref());
        let linear = |a: &Matrix<f64>, beta| {
            Linear::new(&a.times(&loading), a.times_vector(&population.misfit), beta)
        };
        let ols = || linear(&ordinary.estimator, beta);
        let residuals =
            || linear(&ordinary.contrasts.transposed().times(&ordinary.contrasts), None);
        let generalised = || {
            let mut generalised = Generalised::new(request, x, population, ordinary);
            // In a saturated design the estimators are one, so they should agree to the last bit.
            if x.rows() == x.columns() {
                generalised.estimator = ols();
            }
            generalised
        };
        Self {
            ols: request.has_method(&[Method::Ols]).then(ols),
            residuals: request.has_test(&[Test::CvOls]).then(residuals),
            generalised: (request.inverts() || request.has_method(&[Method::Gls]))
                .then(generalised),
        }
    }
}

impl Generalised {
    /// GLS is OLS on C^-1 y, and for normal errors C^-1 M is the identity.
    fn new(
        request: &Request,
        x: &Matrix<f64>,
        population: &Population,
        ordinary: &LeastSquares,
    ) -> Self {
        let (Sizes { n, q, m }, root) = (request.sizes, &population.root);
        let whitener = root.lower_inverse();
        let LeastSquares { estimator, contrasts } = LeastSquares::of(&whitener.times(x));
        let misfit = whitener.times_vector(&population.misfit);
        let loading = population
            .scale
            .as_ref()
            .map(|scale| Matrix::from_fn(n, n, |i, h| whitener[(i, h)] * scale[h]));
        let linear = |a: &Matrix<f64>, beta| {
            let loaded = loading.as_ref().map(|loading| a.times(loading));
            Linear::new(loaded.as_ref().unwrap_or(a), a.times_vector(&misfit), beta)
        };
        let sigma_z = LazyCell::new(|| root.times(&contrasts.transposed()));
        let possible = request.needs_gain() && population.scale.is_none() && n > q;
        let to_estimates = || Shortcut::new(ordinary.estimator.times(&sigma_z), true);
        let to_residuals = || {
            let rotated = ordinary.contrasts.times(&sigma_z);
            Shortcut::new(ordinary.contrasts.transposed().times(&rotated), false)
        };
        let shortcuts = [
            (possible && request.intervals && request.has_method(&[Method::Ols]))
                .then(to_estimates),
            (possible && request.has_test(&[Test::CvOls])).then(to_residuals),
        ];
        let bases = || {
            let beside = |i, j| if j < n - q { sigma_z[(i, j)] } else { x[(i, j + q - n)] };
            let responses = Banded::new(&Matrix::from_fn(n, n, beside));
            Bases { null: contrasts.times(&whitener).transposed(), responses }
        };
        Self {
            estimator: linear(&estimator, population.beta.as_deref()),
            contrasts: linear(&contrasts, None),
            bases: request.has_test(&[Test::CvEgls]).then(bases),
            shortcuts,
            variances: (0..q)
                .map(|j| inner(estimator.row(j), estimator.row(j)) / m as f64)
                .collect(),
        }
    }

    /// Room for the GLS estimates, beside their known variances.
    pub(super) fn workspace<V: Lanes>(&self) -> Estimates<V> {
        let variance = self.variances.iter().map(|&variance| V::splat(variance)).collect();
        Estimates { value: zeros(self.variances.len()), variance }
    }
}
