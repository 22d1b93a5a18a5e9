//! The variances of the OLS estimates and residuals, from sums that an EGLS fit has already formed.
//!
//! In the notation of [`super::egls`], y = X W y + Sigma Z Z'y. So any statistic A y is
//! A X W y + F Z'y with F = A Sigma Z, and its variance is a small quadratic form where it would be
//! another pass over the replications. That is accurate only while G is close to a multiple of the
//! identity, so it is used for normal errors alone.

use replicarlo_common::lanes::Lanes;

use super::egls::Egls;
use super::request::Sizes;
use crate::algebra::{Banded, Matrix};

/// For a statistic whose A X is 0, as for residuals, or the identity, as for estimates.
pub(super) struct Shortcut {
    f: Matrix<f64>,
    banded: Banded,
    is_estimator: bool,
}

impl Shortcut {
    pub(super) fn new(f: Matrix<f64>, is_estimator: bool) -> Self {
        Self { banded: Banded::new(&f), f, is_estimator }
    }

    /// Room for F G.
    pub(super) fn workspace<V: Lanes>(&self) -> Matrix<V> {
        Matrix::zeros(self.f.rows(), self.f.columns())
    }

    /// The diagonal of F G F', plus for an estimator that of W S W' + 2 W S Z F', over m (m - 1).
    #[inline(always)]
    pub(super) fn variances<V: Lanes>(
        &self,
        egls: &Egls<V>,
        sizes: Sizes,
        fg: &mut Matrix<V>,
        out: &mut [V],
    ) {
        let (sums, scale) = (&egls.sums, V::splat(1.0 / sizes.mean_divisor()));
        self.banded.cross(&sums.of_contrasts, None, fg);
        for (i, variance) in out.iter_mut().enumerate() {
            let mut sum = V::splat(0.0);
            if self.is_estimator {
                sum = sums.of_pilot[i];
                for (entry, mixed) in fg.row_mut(i).iter_mut().zip(sums.mixed.row(i)) {
                    *entry = mixed.mul_add(V::splat(2.0), *entry);
                }
            }
            for (entry, &f) in fg.row(i).iter().zip(self.f.row(i)) {
                sum = entry.mul_add(V::splat(f), sum);
            }
            *variance = sum * scale;
        }
    }
}
