//! Newton's method for a concave log-likelihood of a linear predictor.
//!
//! A lane that has finished stays where it is while the others go on. Evaluating it again gives the
//! same numbers, so its result does not depend on how long its neighbours take.

use replicarlo_common::limits::FIT_ITERATIONS;
use replicarlo_numerics::algebra::{Matrix, factor, solve, solve_transposed, zeros};
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::columns::{combine, dot, everywhere};
use crate::fit::failure::{Failure, Verdict};

/// A fit has converged when a step changes the linear predictor by this much, in root mean square.
/// That step is still taken, so the estimates' error is about its square.
const TOLERANCE: f64 = 1e-8;
/// Most fits have converged by this iteration, and never pay for the search for separation.
const FIRST_SUSPICION: usize = 7;
/// The share of a step's largest change that counts as no change, in that search.
const NEGLIGIBLE: f64 = 1e-9;

pub(super) trait Likelihood<V: Lanes> {
    /// At the linear `predictor`, writes each row's derivative of the log-likelihood, and the lower
    /// triangle of the information about the coefficients of `columns`.
    fn evaluate(&mut self, columns: &[V], predictor: &[V], scores: &mut [V], out: &mut Matrix<V>);

    /// Where adding any multiple of `change` to the predictor lowers no row's likelihood, taking
    /// changes within `slack` as none. There the maximum is at infinity (Albert and Anderson,
    /// Biometrika 71, 1984).
    fn rises_forever(&mut self, change: &[V], slack: V) -> V::Mask;
}

/// A linear predictor: an offset plus a combination of orthogonal columns.
pub(super) struct Span<'a, V> {
    pub columns: &'a [V],
    /// The columns' squared lengths.
    pub squares: &'a [V],
    pub offset: Option<&'a [V]>,
    /// How many rows are not dropped.
    pub count: V,
}

impl<V: Lanes> Span<'_, V> {
    /// The mean square of a combination of the columns.
    #[inline(always)]
    fn mean_square(&self, coordinates: &[V]) -> V {
        let mut sum = V::splat(0.0);
        for (&coordinate, &squares) in coordinates.iter().zip(self.squares) {
            sum = (coordinate * squares).mul_add(coordinate, sum);
        }
        sum / self.count
    }
}

/// The coefficients that a fit has found, and the likelihood's derivatives there.
pub(super) struct Optimum<V> {
    pub coordinates: Vec<V>,
    /// Each row's derivative of the log-likelihood by its linear predictor.
    pub scores: Vec<V>,
    /// Cholesky's factor of the information.
    pub information: Matrix<V>,
}

pub(super) struct Newton<V> {
    /// The linear predictor at the last evaluation.
    pub predictor: Vec<V>,
    change: Vec<V>,
    gradient: Vec<V>,
    proposed: Vec<V>,
    taken: Vec<V>,
}

impl<V: Lanes> Newton<V> {
    pub(super) fn new(n: usize, p: usize) -> Self {
        let (gradient, proposed, taken) = (zeros(p), zeros(p), zeros(p));
        Self { predictor: zeros(n), change: zeros(n), gradient, proposed, taken }
    }

    /// Moves `optimum` from the coordinates that it has to the maximum.
    pub(super) fn maximise(
        &mut self,
        likelihood: &mut dyn Likelihood<V>,
        span: &Span<V>,
        optimum: &mut Optimum<V>,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
            let mut active = verdict.sound();
            // The slope along the step last taken, where that step began.
            let mut promised = zero;
            self.taken.fill(zero);
            for iteration in 0..FIT_ITERATIONS {
                self.propose(likelihood, span, optimum);
                let size = span.mean_square(&self.proposed);
                let scale = one + span.mean_square(&optimum.coordinates);
                active = active & !size.le(scale * V::splat(TOLERANCE * TOLERANCE));
                if !active.any() {
                    break;
                }

                // By concavity, a step that ends uphill has gained. A short one may pass the top a
                // little. Any other is halved. This costs no logarithms, as the deviance would.
                let slope = dot(&self.gradient, &self.taken);
                let short = span.mean_square(&self.taken).le(one);
                let gained = zero.le(slope) | short & (-half * promised).le(slope);
                let gained = if iteration == 0 { everywhere::<V>() } else { gained };

                // The design has full rank, so information is lost only as rows' weights vanish.
                let lost = if iteration == 0 { Failure::Singular } else { Failure::Separated };
                verdict.flag(active & gained & !is_finite(size), lost);
                let expected = dot(&self.gradient, &self.proposed);
                if iteration >= FIRST_SUSPICION {
                    let rises = self.proposal_rises_forever(likelihood, span);
                    verdict.flag(active & rises, Failure::Separated);
                }
                active = active & verdict.sound();

                promised = V::select(gained, expected, half * promised);
                for (j, at) in optimum.coordinates.iter_mut().enumerate() {
                    let taken = V::select(gained, self.proposed[j], half * self.taken[j]);
                    *at = V::select(active, *at + V::select(gained, taken, -taken), *at);
                    self.taken[j] = taken;
                }
            }
            verdict.flag(active, Failure::NotConverged);
            for (at, &last) in optimum.coordinates.iter_mut().zip(&self.proposed) {
                *at += last;
            }
        })
    }

    /// Evaluates the likelihood at the coordinates, and finds Newton's step from there.
    #[inline(always)]
    fn propose(&mut self, likelihood: &mut dyn Likelihood<V>, span: &Span<V>, at: &mut Optimum<V>) {
        combine(span.offset, &at.coordinates, span.columns, &mut self.predictor);
        likelihood.evaluate(span.columns, &self.predictor, &mut at.scores, &mut at.information);
        let columns = span.columns.chunks_exact(at.scores.len());
        for (gradient, column) in self.gradient.iter_mut().zip(columns) {
            *gradient = dot(column, &at.scores);
        }
        factor(&mut at.information);
        self.proposed.copy_from_slice(&self.gradient);
        solve(&at.information, &mut self.proposed);
        solve_transposed(&at.information, &mut self.proposed);
    }

    #[inline(always)]
    fn proposal_rises_forever(
        &mut self,
        likelihood: &mut dyn Likelihood<V>,
        span: &Span<V>,
    ) -> V::Mask {
        combine(None, &self.proposed, span.columns, &mut self.change);
        let mut largest = V::splat(0.0);
        for change in &self.change {
            largest = change.abs().max(largest);
        }
        let moves = V::splat(0.0).lt(largest) & is_finite(largest);
        moves & likelihood.rises_forever(&self.change, largest * V::splat(NEGLIGIBLE))
    }
}
