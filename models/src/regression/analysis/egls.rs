//! Estimated generalised least squares, b = (X'S^-1 X)^-1 X'S^-1 ybar, without inverting S.
//!
//! The estimator is that of Kleijnen and Annink (1989), and Kleijnen (1992) studies Rao's test of
//! its fit: see `docs/references.md`. The notation is that of `docs/methods/regression.md`, in
//! which S is the covariance of the m replications.
//!
//! The code works with their sums of squares and products, A = (m - 1) S. Let W be any estimator
//! with W X = I, and Z a basis of the null space of X'. With K = Z'A Z = L L',
//!
//! ```text
//! b                  = W (ybar - A Z K^-1 Z'ybar)
//! T2                 = m (m - 1) ybar'Z K^-1 Z'ybar
//! (X'S^-1 X)^-1 / m  = (W A W' - W A Z K^-1 Z'A W') / (m (m - 1))
//! ```
//!
//! Here W is the GLS estimator and Z'Sigma Z = I. Then K is close to a multiple of the identity and
//! the last subtraction cancels little, however badly Sigma is scaled. The one factorisation has
//! order n - Q, where inverting S would have order n.
//!
//! Adding [`Sample::singular`] to a result makes it missing in the lanes whose S is singular.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::linear::{Applied, Estimates, Linear};
use super::request::Sizes;
use super::sample::Sample;
use replicarlo_numerics::algebra::{
    Matrix, combine, cross, dot, factor, gram, solve, solve_transposed, sum_of_squares, zeros,
};

/// The EGLS fit of one batch.
pub(super) struct Egls<V> {
    sizes: Sizes,
    /// b, and the diagonal of (X'S^-1 X)^-1 / m.
    pub(super) estimates: Estimates<V>,
    pub(super) t2: V,
    /// Of Z'y.
    pub(super) contrasts: Applied<V>,
    /// Of W y; only the deviations are used, and only beyond point estimates.
    pub(super) pilot: Applied<V>,
    /// L.
    pub(super) factor: Matrix<V>,
    /// L^-1 Z'ybar.
    pub(super) lack_of_fit: Vec<V>,
    /// W A Z L'^-1.
    pub(super) gain: Matrix<V>,
    /// (y_j - ybar)'Z K^-1 Z'ybar, by which replication j's weight in b falls short of 1 / m.
    pub(super) discounts: Vec<V>,
    pub(super) sums: Sums<V>,
    solution: Vec<V>,
    corrected_mean: Vec<V>,
}

/// Sums of squares and products, kept beyond point estimates.
pub(super) struct Sums<V> {
    /// K, in full.
    pub(super) of_contrasts: Matrix<V>,
    /// W A Z.
    pub(super) mixed: Matrix<V>,
    /// The diagonal of W A W'.
    pub(super) of_pilot: Vec<V>,
}

impl<V: Lanes> Egls<V> {
    pub(super) fn new(sizes: Sizes, contrasts: &Linear, pilot: &Linear, with_gain: bool) -> Self {
        let (Sizes { n, q, m }, k) = (sizes, sizes.n - sizes.q);
        let square = if with_gain { k } else { 0 };
        Self {
            sizes,
            estimates: Estimates::zeros(q),
            t2: V::splat(0.0),
            contrasts: contrasts.workspace(sizes, true),
            pilot: pilot.workspace(sizes, with_gain),
            factor: Matrix::zeros(k, k),
            lack_of_fit: zeros(k),
            gain: Matrix::zeros(if with_gain { q } else { 0 }, k),
            discounts: zeros(m),
            sums: Sums {
                of_contrasts: Matrix::zeros(square, square),
                mixed: Matrix::zeros(q, k),
                of_pilot: zeros(q),
            },
            solution: zeros(k),
            corrected_mean: zeros(n),
        }
    }

    /// Fits the sample. `contrasts` is Z' and `pilot` is W.
    pub(super) fn fit(&mut self, sample: &Sample<'_, V>, contrasts: &Linear, pilot: &Linear) {
        vectorised!(V, {
            let saturated = self.sizes.n == self.sizes.q;
            if !saturated {
                contrasts.apply(sample, &mut self.contrasts);
                self.correct_mean(sample);
            }
            let mean = if saturated { sample.mean } else { &self.corrected_mean };
            pilot.at(mean, &mut self.estimates.value);
            for b in &mut self.estimates.value {
                *b += sample.singular;
            }
            let scale = V::splat(self.sizes.mean_divisor());
            self.t2 = dot(&self.lack_of_fit, &self.lack_of_fit).mul_add(scale, sample.singular);
            if self.gain.rows() > 0 {
                pilot.apply(sample, &mut self.pilot);
                self.find_variances(sample);
            }
        })
    }

    /// Finds ybar - A Z K^-1 Z'ybar, whose second term is a weighted sum of the replications.
    #[inline(always)]
    fn correct_mean(&mut self, sample: &Sample<'_, V>) {
        gram(&self.contrasts.deviations, &mut self.factor);
        for l in 0..self.sums.of_contrasts.rows() {
            for (h, &entry) in self.factor.row(l)[..=l].iter().enumerate() {
                self.sums.of_contrasts[(l, h)] = entry;
                self.sums.of_contrasts[(h, l)] = entry;
            }
        }
        factor(&mut self.factor);
        self.lack_of_fit.copy_from_slice(&self.contrasts.estimates.value);
        solve(&self.factor, &mut self.lack_of_fit);
        self.solution.copy_from_slice(&self.lack_of_fit);
        solve_transposed(&self.factor, &mut self.solution);
        combine(&self.solution, &self.contrasts.deviations, &mut self.discounts);
        combine(&self.discounts, sample.replications, &mut self.corrected_mean);
        for (correction, mean) in self.corrected_mean.iter_mut().zip(sample.mean) {
            *correction = *mean - *correction;
        }
    }

    #[inline(always)]
    fn find_variances(&mut self, sample: &Sample<'_, V>) {
        cross(&self.pilot.deviations, &self.contrasts.deviations, &mut self.sums.mixed);
        self.gain.entries_mut().copy_from_slice(self.sums.mixed.entries());
        solve(&self.factor, self.gain.entries_mut());
        let scale = V::splat(1.0 / self.sizes.mean_divisor());
        for (j, variance) in self.estimates.variance.iter_mut().enumerate() {
            let (pilot, gain) = (sum_of_squares(self.pilot.deviations.row(j)), self.gain.row(j));
            self.sums.of_pilot[j] = pilot;
            *variance = (pilot - dot(gain, gain)).mul_add(scale, sample.singular);
        }
    }

    /// What Rao's exact interval multiplies the variances by: (m - 1 + T2) / v.
    #[inline(always)]
    pub(super) fn rao_inflation(&self) -> V {
        (V::splat((self.sizes.m - 1) as f64) + self.t2) / V::splat(self.sizes.rao_df())
    }

    /// Rao's lack-of-fit statistic F = T2 (m - n + Q) / ((n - Q)(m - 1)).
    #[inline(always)]
    pub(super) fn rao_statistic(&self) -> V {
        let Sizes { n, q, m } = self.sizes;
        self.t2 * V::splat((m + q - n) as f64 / ((n - q) * (m - 1)) as f64)
    }
}
