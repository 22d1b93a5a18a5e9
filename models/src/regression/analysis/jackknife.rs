//! Jackknifed EGLS, from one fit.
//!
//! b is the intercept of the regression of W y on Z'y across the replications. So the deletion
//! formula of least squares applies: with w_j the weight of replication j in b, e_j its residual
//! and h_j its leverage, the pseudovalue is J(j) = b + (m - 1) w_j e_j / (1 - h_j).

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::egls::Egls;
use super::linear::Estimates;
use super::request::Sizes;
use super::sample::missingness;
use replicarlo_numerics::algebra::{Matrix, SINGULAR, cross, dot, solve, sum_of_squares, zeros};

/// The jackknife of one batch.
pub(super) struct Jackknife<V> {
    sizes: Sizes,
    /// The mean of the pseudovalues, and their variance over m.
    pub(super) estimates: Estimates<V>,
    /// Row j is L^-1 Z'(y_j - ybar).
    whitened: Matrix<V>,
    /// (m - 1) w_j / (1 - h_j).
    influence: Vec<V>,
    /// Q x m: first the regression's fitted values, then J - b.
    pseudovalues: Matrix<V>,
}

impl<V: Lanes> Jackknife<V> {
    pub(super) fn new(sizes: Sizes) -> Self {
        let Sizes { n, q, m } = sizes;
        let (whitened, pseudovalues) = (Matrix::zeros(m, n - q), Matrix::zeros(q, m));
        Self { sizes, estimates: Estimates::zeros(q), whitened, influence: zeros(m), pseudovalues }
    }

    pub(super) fn fit(&mut self, egls: &Egls<V>) {
        vectorised!(V, {
            let Sizes { q, m, .. } = self.sizes;
            let share = V::splat(1.0 / m as f64);
            egls.contrasts.deviations.transpose_into(&mut self.whitened);
            solve(&egls.factor, self.whitened.entries_mut());
            for j in 0..m {
                let rest = V::splat(1.0) - share - dot(self.whitened.row(j), self.whitened.row(j));
                // At a leverage of 1, K is singular without this replication.
                let rest = V::select(V::splat(SINGULAR).lt(rest), rest, V::splat(f64::NAN));
                self.influence[j] = V::splat((m - 1) as f64) * (share - egls.discounts[j]) / rest;
            }
            cross(&egls.gain, &self.whitened, &mut self.pseudovalues);
            for term in 0..q {
                let (row, pilot) =
                    (self.pseudovalues.row_mut(term), egls.pilot.deviations.row(term));
                let mut sum = V::splat(0.0);
                for j in 0..m {
                    row[j] = (pilot[j] - row[j]) * self.influence[j];
                    sum += row[j];
                }
                // Going through b makes the variance missing wherever b is.
                let b = egls.estimates.value[term];
                let mean = sum.mul_add(share, missingness(b));
                for pseudovalue in row.iter_mut() {
                    *pseudovalue -= mean;
                }
                self.estimates.value[term] = b + mean;
                self.estimates.variance[term] =
                    sum_of_squares(row) / V::splat(self.sizes.mean_divisor());
            }
        })
    }
}
