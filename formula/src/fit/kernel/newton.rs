//! Newton's method for a concave log-likelihood of a linear predictor.
//!
//! A lane that has finished stays where it is while the others go on. Evaluating it again gives the
//! same numbers, so its result does not depend on how long its neighbours take.

use std::ops::Range;

use replicarlo_common::limits::FIT_ITERATIONS;
use replicarlo_numerics::algebra::{Matrix, factor, solve, solve_transposed, zeros};
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::basis::{Basis, ITERATIVE_TOLERANCE};
use super::columns::{dot, everywhere};
use super::outputs::Found;
use super::precision::Precision;
use super::products::{Columns, combine};
use super::variables::Shape;
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Inputs, SHORT, blocks};

/// A fit has converged when a step changes the linear predictor by this much, in root mean square.
/// That step is still taken, so the estimates' error is about its square.
const TOLERANCE: f64 = 1e-8;
/// Most fits have converged by this iteration, and never pay for the search for separation.
const FIRST_SUSPICION: usize = 7;
/// The share of a step's largest change that counts as no change, in that search.
const NEGLIGIBLE: f64 = 1e-9;

/// The rows that a likelihood takes at once, of `n`. The last bits of its sums depend on this.
pub(super) fn block_len(n: usize) -> usize {
    if n <= SHORT { n } else { 64 }
}

/// For a fit that keeps so many `vectors` of its own.
pub(super) fn scratch_len(Shape { rows, columns, .. }: Shape, vectors: usize) -> usize {
    rows * (columns + 2 + vectors) + 5 * columns * columns
}

pub(super) fn work(shape: Shape) -> u64 {
    let side = shape.columns as u64 + 4;
    FIT_ITERATIONS as u64 * side * side * (shape.rows as u64 + side) / 2
}

pub(super) trait Likelihood<V: Lanes> {
    /// Adds the log-likelihood's derivatives `at` these coordinates to `gradient`, and the lower
    /// triangle of the information to `out`.
    fn evaluate(&mut self, span: &Span<V>, at: &[V], gradient: &mut [V], out: &mut Matrix<V>);

    /// Where adding any multiple of `change` to the predictor lowers no row's likelihood, taking
    /// changes within `slack` as none. There the maximum is at infinity (Albert and Anderson,
    /// Biometrika 71, 1984).
    fn rises_forever(&mut self, change: &[V], slack: V) -> V::Mask;
}

/// A linear predictor: an offset plus a combination of orthogonal columns.
pub(super) struct Span<V> {
    pub columns: Vec<V>,
    /// Empty if there is none.
    pub offset: Vec<V>,
    /// How many rows are not dropped.
    pub count: V,
    pub block_len: usize,
    n: usize,
}

impl<V: Lanes> Span<V> {
    #[inline(always)]
    pub(super) fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<V> {
        blocks(0..self.n, self.block_len)
    }

    #[inline(always)]
    pub(super) fn rows(&self, rows: Range<usize>) -> Columns<'_, V> {
        Columns::new(&self.columns, self.n).rows(rows)
    }

    #[inline(always)]
    pub(super) fn predict(&self, coordinates: &[V], rows: Range<usize>, out: &mut [V]) {
        combine(self.offset.get(rows.clone()), coordinates, self.rows(rows), out);
    }
}

pub(super) struct Newton<V: Lanes> {
    /// Of the compressed design. The fit extends it to the rows of `span`.
    pub basis: Basis<V>,
    pub span: Span<V>,
    /// Those of the last evaluation, which the information belongs to.
    pub coordinates: Vec<V>,
    pub precision: Precision<V>,
    /// The estimates, which are one more step from there.
    pub coefficients: Vec<V>,
    change: Vec<V>,
    gradient: Vec<V>,
    proposed: Vec<V>,
    taken: Vec<V>,
}

impl<V: Lanes> Newton<V> {
    /// So many columns at the start of the design are `left_out`, once they have served the basis.
    pub(super) fn new(shape: Shape, left_out: usize) -> Self {
        let (n, p) = (shape.rows, shape.columns - left_out);
        let (columns, offset) = (zeros(n * p), zeros(if shape.has_offset() { n } else { 0 }));
        let span = Span { columns, offset, count: V::splat(0.0), block_len: block_len(n), n };
        let basis = Basis::new(shape.columns, ITERATIVE_TOLERANCE);
        let [coordinates, coefficients, gradient, proposed, taken] = [p; 5].map(zeros);
        let (precision, change) = (Precision::new(p), Vec::new());
        Self {
            basis,
            span,
            coordinates,
            precision,
            coefficients,
            change,
            gradient,
            proposed,
            taken,
        }
    }

    /// Starts a batch at 0, from what a compression of its design gave.
    pub(super) fn begin(&mut self, compressed: Inputs<V>, verdict: &mut Verdict<V>) {
        vectorised!(V, {
            let side = self.basis.squares.len();
            self.basis.span_columns(compressed.get(0), side, side);
            self.basis.require_full_rank(verdict);
            self.span.count = compressed.get(1)[0];
            self.coordinates.fill(V::splat(0.0));
        })
    }

    /// What the maximum comes to. The `deviance` may be left out if nothing reads it.
    #[inline(always)]
    pub(super) fn conclude(&mut self, deviance: Option<V>) -> Found<'_, V> {
        self.basis.express_in_terms(&mut self.coefficients);
        self.precision.update(&self.basis);
        Found {
            coefficients: &self.coefficients,
            precision: &self.precision,
            count: self.span.count,
            deviance: deviance.unwrap_or(V::splat(0.0)),
            has_dispersion: false,
        }
    }

    /// Moves from the coordinates that it has to the maximum.
    pub(super) fn maximise(
        &mut self,
        likelihood: &mut dyn Likelihood<V>,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
            let mut active = verdict.sound();
            // The slope along the step last taken, where that step began.
            let mut promised = zero;
            self.taken.fill(zero);
            for iteration in 0..FIT_ITERATIONS {
                self.propose(likelihood);
                let size = self.mean_square(&self.proposed);
                let scale = one + self.mean_square(&self.coordinates);
                active = active & !size.le(scale * V::splat(TOLERANCE * TOLERANCE));
                if !active.any() {
                    break;
                }

                // By concavity, a step that ends uphill has gained. A short one may pass the top a
                // little. Any other is halved. This costs no logarithms, as the deviance would.
                let slope = dot(&self.gradient, &self.taken);
                let short = self.mean_square(&self.taken).le(one);
                let gained = zero.le(slope) | short & (-half * promised).le(slope);
                let gained = if iteration == 0 { everywhere::<V>() } else { gained };

                // The design has full rank, so information is lost only as rows' weights vanish.
                let lost = if iteration == 0 { Failure::Singular } else { Failure::Separated };
                verdict.flag(active & gained & !is_finite(size), lost);
                let expected = dot(&self.gradient, &self.proposed);
                if iteration >= FIRST_SUSPICION {
                    let rises = self.proposal_rises_forever(likelihood);
                    verdict.flag(active & rises, Failure::Separated);
                }
                active = active & verdict.sound();

                promised = V::select(gained, expected, half * promised);
                for (j, at) in self.coordinates.iter_mut().enumerate() {
                    let taken = V::select(gained, self.proposed[j], half * self.taken[j]);
                    *at = V::select(active, *at + V::select(gained, taken, -taken), *at);
                    self.taken[j] = taken;
                }
            }
            verdict.flag(active, Failure::NotConverged);
            for (j, estimate) in self.coefficients.iter_mut().enumerate() {
                *estimate = self.coordinates[j] + self.proposed[j];
            }
        })
    }

    /// The mean square of a combination of the columns.
    #[inline(always)]
    fn mean_square(&self, coordinates: &[V]) -> V {
        let (squares, mut sum) = (&self.basis.squares, V::splat(0.0));
        let own = &squares[squares.len() - coordinates.len()..];
        for (&coordinate, &squares) in coordinates.iter().zip(own) {
            sum = (coordinate * squares).mul_add(coordinate, sum);
        }
        sum / self.span.count
    }

    /// Evaluates the likelihood at the coordinates, and finds Newton's step from there.
    #[inline(always)]
    fn propose(&mut self, likelihood: &mut dyn Likelihood<V>) {
        let information = &mut self.precision.information;
        information.entries_mut().fill(V::splat(0.0));
        self.gradient.fill(V::splat(0.0));
        likelihood.evaluate(&self.span, &self.coordinates, &mut self.gradient, information);
        factor(information);
        self.proposed.copy_from_slice(&self.gradient);
        solve(information, &mut self.proposed);
        solve_transposed(information, &mut self.proposed);
    }

    #[inline(always)]
    fn proposal_rises_forever(&mut self, likelihood: &mut dyn Likelihood<V>) -> V::Mask {
        self.change.resize(self.span.n, V::splat(0.0));
        combine(None, &self.proposed, self.span.rows(0..self.span.n), &mut self.change);
        let mut largest = V::splat(0.0);
        for change in &self.change {
            largest = change.abs().max(largest);
        }
        let moves = V::splat(0.0).lt(largest) & is_finite(largest);
        moves & likelihood.rises_forever(&self.change, largest * V::splat(NEGLIGIBLE))
    }
}
