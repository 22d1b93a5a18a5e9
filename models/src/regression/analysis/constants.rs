//! The matrices that all of a cell's replicates share.

use replicarlo_numerics::lanes::Lanes;

use super::Population;
use super::cross_validation::Bases;
use super::linear::{Estimates, Linear};
use super::ols::{Ols, Statistic};
use super::request::{Method, Request, Sizes, Test};
use replicarlo_numerics::algebra::constant::{LeastSquares, inner};
use replicarlo_numerics::algebra::{Banded, Matrix, zeros};

/// Each is there if some method or test needs it.
pub(super) struct Constants {
    /// (X'X)^-1 X'.
    pub(super) ols: Option<Ols>,
    /// I - X (X'X)^-1 X'.
    pub(super) residuals: Option<Ols>,
    pub(super) generalised: Option<Generalised>,
}

/// The geometry of GLS. An unknown Sigma counts as the identity, since any will do for EGLS.
pub(super) struct Generalised {
    /// W = (X'Sigma^-1 X)^-1 X'Sigma^-1.
    pub(super) estimator: Linear,
    /// Z', with Z'X = 0 and Z'Sigma Z = I.
    pub(super) contrasts: Linear,
    pub(super) bases: Option<Bases>,
    /// Sigma Z, where EGLS goes beyond point estimates and Z has columns.
    sigma_z: Option<Matrix<f64>>,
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
        let ols = |sigma_z| {
            let statistic = Statistic::Estimates { with_variances: request.intervals };
            Ols::new(statistic, &ordinary.estimator, population, sigma_z)
        };
        let generalised = (request.inverts() || request.has_method(&[Method::Gls])).then(|| {
            let mut generalised = Generalised::new(request, x, population);
            // In a saturated design the estimators are one, so they should agree to the last bit.
            if x.rows() == x.columns() {
                generalised.estimator = ols(None).linear;
            }
            generalised
        });
        let sigma_z = generalised.as_ref().and_then(|generalised| generalised.sigma_z.as_ref());
        let residuals = || {
            let projection = ordinary.contrasts.transposed().times(&ordinary.contrasts);
            Ols::new(Statistic::Residuals, &projection, population, sigma_z)
        };
        Self {
            ols: request.has_method(&[Method::Ols]).then(|| ols(sigma_z)),
            residuals: request.has_test(&[Test::CvOls]).then(residuals),
            generalised,
        }
    }
}

impl Generalised {
    /// GLS is OLS on C^-1 y, and for normal errors C^-1 M is the identity.
    fn new(request: &Request, x: &Matrix<f64>, population: &Population) -> Self {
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
        let sigma_z = (request.needs_gain() && n > q).then(|| root.times(&contrasts.transposed()));
        let bases = |sigma_z: &Matrix<f64>| {
            let beside = |i, j| if j < n - q { sigma_z[(i, j)] } else { x[(i, j + q - n)] };
            let responses = Banded::new(&Matrix::from_fn(n, n, beside));
            Bases { null: contrasts.times(&whitener).transposed(), responses }
        };
        Self {
            estimator: linear(&estimator, population.beta.as_deref()),
            contrasts: linear(&contrasts, None),
            bases: sigma_z.as_ref().filter(|_| request.has_test(&[Test::CvEgls])).map(bases),
            sigma_z,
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
