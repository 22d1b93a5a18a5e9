//! Cross-validation: the largest studentised error in predicting a point from all the others.
//!
//! No point is refitted. For OLS the error at point i is its residual times a constant, which
//! studentising removes. For EGLS, dropping point i equals giving it a dummy term, and the error is
//! c'ybar with c = Z K^-1 Z'(A e_i + g e_i), where g = H(i,i) / (Z K^-1 Z')(i,i) and
//! H = I - A Z K^-1 Z' is the hat matrix. A, K and Z are as in [`super::egls`].

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::egls::Egls;
use super::linear::Estimates;
use super::request::Sizes;
use super::sample::missingness;
use replicarlo_numerics::algebra::{Banded, Matrix, dot, solve};

/// max |t(i)|, from the residuals of OLS and their variances.
#[inline(always)]
pub(super) fn of_ols<V: Lanes>(residuals: &Estimates<V>) -> V {
    let mut largest = V::splat(0.0);
    for (&residual, &variance) in residuals.value.iter().zip(&residuals.variance) {
        largest = larger(largest, residual * residual / variance);
    }
    largest.sqrt()
}

/// The constants for cross-validating EGLS.
pub(super) struct Bases {
    /// Z, n x (n - Q).
    pub(super) null: Matrix<f64>,
    /// [Sigma Z, X], which gives y back from Z'y and W y.
    pub(super) responses: Banded,
}

/// The cross-validation of EGLS in one batch, in the notation of [`super::egls`].
pub(super) struct OfEgls<V> {
    sizes: Sizes,
    /// L^-1 Z'S [Z, W'], which is L' beside the gain's transpose.
    covariances: Matrix<V>,
    /// Row i is L^-1 Z'S e_i.
    with_response: Matrix<V>,
    /// Row i is L^-1 Z'e_i.
    with_dummy: Matrix<V>,
}

impl<V: Lanes> OfEgls<V> {
    pub(super) fn new(sizes: Sizes) -> Self {
        let (n, k) = (sizes.n, sizes.n - sizes.q);
        let (with_response, with_dummy) = (Matrix::zeros(n, k), Matrix::zeros(n, k));
        Self { sizes, covariances: Matrix::zeros(k, n), with_response, with_dummy }
    }

    /// max |t(i)|.
    pub(super) fn statistic(&mut self, bases: &Bases, egls: &Egls<V>) -> V {
        vectorised!(V, {
            let (Sizes { n, q, .. }, one) = (self.sizes, V::splat(1.0));
            for l in 0..n - q {
                let (of_contrasts, of_pilot) = self.covariances.row_mut(l).split_at_mut(n - q);
                of_contrasts[l] = one / egls.factor[(l, l)];
                for (h, entry) in of_contrasts.iter_mut().enumerate().skip(l + 1) {
                    *entry = egls.factor[(h, l)];
                }
                for (j, entry) in of_pilot.iter_mut().enumerate() {
                    *entry = egls.gain[(j, l)];
                }
            }
            bases.responses.cross(&self.covariances, None, &mut self.with_response);
            for (entry, &z) in self.with_dummy.entries_mut().iter_mut().zip(bases.null.entries()) {
                *entry = V::splat(z);
            }
            solve(&egls.factor, self.with_dummy.entries_mut());

            // Starting from T2 makes the statistic missing wherever the fit is.
            let mut largest = missingness(egls.t2);
            for i in 0..n {
                let (c, dummy) = (self.with_response.row_mut(i), self.with_dummy.row(i));
                let g = (one - dot(c, dummy)) / dot(dummy, dummy);
                for (c, dummy) in c.iter_mut().zip(dummy) {
                    *c = dummy.mul_add(g, *c);
                }
                let error = dot(c, &egls.lack_of_fit);
                largest = larger(largest, error * error / dot(c, c));
            }
            (largest * V::splat(self.sizes.mean_divisor())).sqrt()
        })
    }
}

/// The larger, or NaN if either is NaN.
#[inline(always)]
fn larger<V: Lanes>(a: V, b: V) -> V {
    V::select(a.eq(a), a.max(b), a)
}
