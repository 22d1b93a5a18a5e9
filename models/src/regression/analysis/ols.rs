//! The OLS estimates and residuals, with their variances.
//!
//! Those take a pass over the replications, unless an EGLS fit has formed the sums already. In the
//! notation of [`super::egls`], y = X W y + Sigma Z Z'y. So any statistic B y is B X W y + F Z'y
//! with F = B Sigma Z, and its variance is a small quadratic form. This shortcut is accurate only
//! while K is close to a multiple of the identity, so it is used for normal errors alone.

use replicarlo_numerics::lanes::Lanes;

use super::Population;
use super::egls::{Egls, Sums};
use super::linear::{Applied, Linear};
use super::request::Sizes;
use super::sample::Sample;
use replicarlo_numerics::algebra::{Banded, Matrix};

/// Which statistic A y it is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statistic {
    /// A X = I.
    Estimates { with_variances: bool },
    /// A X = 0.
    Residuals,
}

/// One statistic of OLS.
pub(super) struct Ols {
    statistic: Statistic,
    pub(super) linear: Linear,
    shortcut: Option<Shortcut>,
}

/// F, in the two forms that are needed.
struct Shortcut {
    f: Matrix<f64>,
    banded: Banded,
}

/// A statistic of OLS in one batch.
pub(super) struct OlsFit<V> {
    pub(super) applied: Applied<V>,
    /// F K, for the shortcut.
    fg: Matrix<V>,
}

impl Statistic {
    fn has_variances(self) -> bool {
        self != Self::Estimates { with_variances: false }
    }
}

impl Ols {
    /// `sigma_z` is given when every batch has an EGLS fit with its [`Sums`].
    pub(super) fn new(
        statistic: Statistic,
        a: &Matrix<f64>,
        population: &Population,
        sigma_z: Option<&Matrix<f64>>,
    ) -> Self {
        let beta = population.beta.as_deref().filter(|_| statistic != Statistic::Residuals);
        let (loaded, offset) = (a.times(&population.loading()), a.times_vector(&population.misfit));
        let serves = statistic.has_variances() && population.is_normal();
        let shortcut = sigma_z.filter(|_| serves).map(|sigma_z| {
            let f = a.times(sigma_z);
            Shortcut { banded: Banded::new(&f), f }
        });
        Self { statistic, linear: Linear::new(&loaded, offset, beta), shortcut }
    }

    pub(super) fn workspace<V: Lanes>(&self, sizes: Sizes) -> OlsFit<V> {
        let (deviations, fg) = match &self.shortcut {
            Some(Shortcut { f, .. }) => (false, Matrix::zeros(f.rows(), f.columns())),
            None => (self.statistic.has_variances(), Matrix::zeros(0, 0)),
        };
        OlsFit { applied: self.linear.workspace(sizes, deviations), fg }
    }

    /// `egls` must have been fitted to `sample` already.
    #[inline(always)]
    pub(super) fn fit<V: Lanes>(
        &self,
        sample: &Sample<'_, V>,
        egls: Option<&Egls<V>>,
        sizes: Sizes,
        out: &mut OlsFit<V>,
    ) {
        self.linear.apply(sample, &mut out.applied);
        match (&self.shortcut, egls) {
            (Some(shortcut), Some(egls)) => self.take_shortcut(shortcut, &egls.sums, sizes, out),
            _ => out.applied.estimate_variances(sizes),
        }
    }

    /// The diagonal of F K F', plus for estimates that of W A W' + 2 W A Z F', over m (m - 1).
    #[inline(always)]
    fn take_shortcut<V: Lanes>(
        &self,
        shortcut: &Shortcut,
        sums: &Sums<V>,
        sizes: Sizes,
        OlsFit { applied, fg }: &mut OlsFit<V>,
    ) {
        let scale = V::splat(1.0 / sizes.mean_divisor());
        shortcut.banded.cross(&sums.of_contrasts, None, fg);
        for (i, variance) in applied.estimates.variance.iter_mut().enumerate() {
            let mut sum = V::splat(0.0);
            if self.statistic != Statistic::Residuals {
                sum = sums.of_pilot[i];
                for (entry, mixed) in fg.row_mut(i).iter_mut().zip(sums.mixed.row(i)) {
                    *entry = mixed.mul_add(V::splat(2.0), *entry);
                }
            }
            for (entry, &f) in fg.row(i).iter().zip(shortcut.f.row(i)) {
                sum = entry.mul_add(V::splat(f), sum);
            }
            *variance = sum * scale;
        }
    }
}
