//! Binomial and Poisson regression by maximum likelihood.

use std::ops::Range;

use replicarlo_numerics::algebra::{Matrix, factor, zeros};
use replicarlo_numerics::elementary::exp_all;
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::vectorised;

use super::columns::{dot, everywhere};
use super::family::{Family, Mean};
use super::newton::{self, Likelihood, Newton, Span};
use super::outputs::{ByRow, Estimates, copy_if_read};
use super::products::add_gram;
use super::rows::Rows;
use super::variables::{Data, Shape};
use super::weights::Weights;
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Frame, Inputs, Lookahead, Operation, blocks};

/// Reads what a compression of the design gave, and then the variables.
#[derive(PartialEq)]
pub(super) struct Glm {
    pub family: Family,
    pub shape: Shape,
}

pub(super) struct Workspace<V: Lanes> {
    rows: Rows<V>,
    sample: Sample<V>,
    newton: Newton<V>,
}

struct Sample<V> {
    family: Family,
    /// Counts or proportions, and 0 in the rows that are absent.
    response: Vec<V>,
    weights: Weights<V>,
    /// In the rows of one block: the log-likelihood's derivative by the linear predictor, and the
    /// information about that.
    scores: Vec<V>,
    curvatures: Vec<V>,
}

impl Operation for Glm {
    type Scratch<V: Lanes> = Workspace<V>;

    const SKIPS_UNREAD: bool = true;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let (family, n) = (self.family, self.shape.rows);
        let [scores, curvatures] = [newton::block_len(n); 2].map(zeros);
        let (response, weights) = (zeros(n), Weights::new(n));
        let sample = Sample { family, response, weights, scores, curvatures };
        Workspace { rows: Rows::new(false), sample, newton: Newton::new(self.shape, 0) }
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        let (compressed, inputs) = frame.inputs.split_at(2);
        let (estimates, by_row) = Estimates::of(frame.outputs);
        vectorised!(V, {
            let mut verdict = Verdict::new(frame.failures);
            space.newton.begin(compressed, &mut verdict);
            self.load(space, inputs, &mut verdict);
            let Workspace { rows, sample, newton } = space;
            newton.maximise(sample, &mut verdict);
            if self.family == Family::Probit {
                sample.expect_information(newton);
            }
            let deviance = estimates.need_deviance().then(|| sample.deviance(newton));
            estimates.write(newton.conclude(deviance), &mut verdict);

            let wanted = if ByRow::are_read(by_row) { self.shape.rows } else { 0 };
            for block in blocks(0..wanted, newton.span.block_len) {
                let data = self.shape.data(inputs, block.clone());
                let mut out = ByRow::of(by_row, block.clone());
                rows.find(&data, 0, data.partner.is_some(), &mut verdict);
                out.write_frame(&data, rows, &newton.coefficients, verdict.sound());
                sample.write_rows(newton, block, out);
            }
        })
    }

    fn scratch_len(&self) -> usize {
        newton::scratch_len(self.shape, 4)
    }

    fn work(&self) -> u64 {
        newton::work(self.shape)
    }
}

impl Glm {
    /// Finds the sample and the basis in every row, and starts from a regression on that basis.
    #[inline(always)]
    fn load<V: Lanes>(
        &self,
        space: &mut Workspace<V>,
        inputs: Inputs<V>,
        verdict: &mut Verdict<V>,
    ) {
        let (Workspace { rows, sample, newton }, n) = (space, self.shape.rows);
        let Newton { basis, span, coordinates, .. } = newton;
        let uses_all = span.count.eq(V::splat(n as f64)).all();
        sample.weights.are_ones = uses_all && !self.shape.may_weigh();
        for block in blocks(0..n, span.block_len) {
            let data = self.shape.data(inputs, block.clone());
            let mut ahead = Lookahead::after::<V>(&block, n, 4);
            rows.find(&data, 0, data.partner.is_some(), verdict);
            ahead.fetch(inputs.iter().chain(sample.long(span)));
            sample.load(&data, rows, block.clone(), verdict);
            ahead.fetch(inputs.iter().chain(sample.long(span)));
            let columns = span.columns.get_mut(block.start..).unwrap_or_default();
            basis.extend_all(&data.design, rows, &mut sample.scores[..block.len()], columns, n);
            ahead.fetch(inputs.iter().chain(sample.long(span)));

            let start = &mut sample.scores[..block.len()];
            for (start, &y) in start.iter_mut().zip(&sample.response[block.clone()]) {
                *start = self.family.start(y);
            }
            if let Some(offset) = data.offset {
                rows.load(offset, &mut span.offset[block.clone()]);
                for (start, &offset) in start.iter_mut().zip(&span.offset[block.clone()]) {
                    *start -= offset;
                }
            }
            for (j, coordinate) in coordinates.iter_mut().enumerate() {
                *coordinate += dot(span.rows(block.clone()).get(j), start);
            }
            ahead.fetch(inputs.iter().chain(sample.long(span)));
        }
        for (coordinate, &squares) in coordinates.iter_mut().zip(&basis.squares) {
            *coordinate = *coordinate / squares;
        }
    }
}

impl<V: Lanes> Sample<V> {
    /// The vectors that a pass over the rows reads.
    #[inline(always)]
    fn long<'a>(&'a self, span: &'a Span<V>) -> [&'a [V]; 4] {
        [&span.columns, &span.offset, &self.response, self.weights.long()]
    }

    #[inline(always)]
    fn load(
        &mut self,
        data: &Data<V>,
        rows: &Rows<V>,
        block: Range<usize>,
        verdict: &mut Verdict<V>,
    ) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let is_binomial = self.family != Family::Poisson;
        let (mut negative, mut above_one) = (!everywhere::<V>(), !everywhere::<V>());
        let len = block.len();
        let (response, weights) = (&mut self.response[block.clone()], self.weights.of_mut(block));
        response.copy_from_slice(data.response);
        weights.fill(one);
        // As in R, the response of a binomial row without weight is 0.
        let counts = if is_binomial && data.partner.is_none() { &rows.used } else { &rows.present };
        for i in 0..if rows.whole { 0 } else { len } {
            let mut y = response[i].only(counts[i]);
            let mut weight = data.weights.map_or(one, |weights| weights[i]);
            if let Some(partner) = data.partner {
                let others = partner[i].only(counts[i]);
                negative = negative | y.lt(zero) | others.lt(zero);
                let trials = y + others;
                (y, weight) = ((y / trials).only(zero.lt(trials)), weight * trials);
            }
            (response[i], weights[i]) = (y, weight.only(rows.used[i]));
        }
        for &y in &*response {
            (negative, above_one) = (negative | y.lt(zero), above_one | one.lt(y));
        }
        if is_binomial && data.partner.is_none() {
            verdict.flag(negative | above_one, Failure::NotAProportion);
        }
        verdict.flag(negative, Failure::NegativeCount);
    }

    /// Finds the scores and the curvatures of a `block`.
    fn differentiate(
        &mut self,
        span: &Span<V>,
        coordinates: &[V],
        block: Range<usize>,
        ahead: &mut Lookahead,
    ) {
        vectorised!(V, {
            // The predictor, or its exponential, waits in `curvatures`.
            span.predict(coordinates, block.clone(), &mut self.curvatures[..block.len()]);
            ahead.fetch(self.long(span));
            if self.family != Family::Probit {
                exp_all(&mut self.curvatures[..block.len()]);
            }
            ahead.fetch(self.long(span));
            let given = self.response[block.clone()].iter().zip(self.weights.of(block));
            let rows = given.zip(self.scores.iter_mut().zip(&mut self.curvatures));
            match self.family {
                Family::Logit => {
                    for ((&y, &weight), (score, curvature)) in rows {
                        let mean = Mean::logit(*curvature);
                        *score = weight * mean.binomial_residual(y);
                        *curvature = weight * mean.slope;
                    }
                }
                Family::Probit => {
                    for ((&y, &weight), (score, curvature)) in rows {
                        let at = *curvature;
                        let (first, second) = Mean::probit(at).probit_derivatives(y, at);
                        (*score, *curvature) = (weight * first, weight * second);
                    }
                }
                Family::Poisson => {
                    for ((&y, &weight), (score, curvature)) in rows {
                        let mean = *curvature;
                        (*score, *curvature) = (weight * (y - mean), weight * mean);
                    }
                }
            }
        })
    }

    /// Makes the curvatures of a probit's `block` R's working weights.
    fn expect_curvatures(&mut self, span: &Span<V>, coordinates: &[V], block: Range<usize>) {
        vectorised!(V, {
            span.predict(coordinates, block.clone(), &mut self.curvatures[..block.len()]);
            for (curvature, &weight) in self.curvatures.iter_mut().zip(self.weights.of(block)) {
                let mean = Mean::probit(*curvature);
                *curvature = weight * (mean.slope / mean.variance() * mean.slope);
            }
        })
    }

    /// R's standard errors come from the expected information.
    #[inline(always)]
    fn expect_information(&mut self, newton: &mut Newton<V>) {
        let (span, information) = (&newton.span, &mut newton.precision.information);
        information.entries_mut().fill(V::splat(0.0));
        for block in span.blocks() {
            self.expect_curvatures(span, &newton.coordinates, block.clone());
            add_gram(span.rows(block.clone()), &self.curvatures[..block.len()], information);
        }
        factor(information);
    }

    fn deviance(&mut self, Newton { span, coordinates, .. }: &Newton<V>) -> V {
        vectorised!(V, {
            let mut sum = V::splat(0.0);
            for block in span.blocks() {
                let predictor = &mut self.scores[..block.len()];
                span.predict(coordinates, block.clone(), predictor);
                let given = self.response[block.clone()].iter().zip(self.weights.of(block));
                for ((&y, weight), &at) in given.zip(&*predictor) {
                    sum = weight.mul_add(self.family.deviance(y, self.family.mean(at)), sum);
                }
            }
            sum
        })
    }

    #[inline(always)]
    fn write_rows(&mut self, newton: &mut Newton<V>, block: Range<usize>, mut out: ByRow<V>) {
        copy_if_read(&self.response[block.clone()], out.sample[0]);
        copy_if_read(self.weights.of(block.clone()), out.sample[1]);
        if !(out.scores.is_empty() && out.leverages.is_empty()) {
            let nothing = &mut Lookahead::default();
            self.differentiate(&newton.span, &newton.coordinates, block.clone(), nothing);
            copy_if_read(&self.scores, out.scores);
        }
        if self.family == Family::Probit && !out.leverages.is_empty() {
            self.expect_curvatures(&newton.span, &newton.coordinates, block.clone());
        }
        newton.precision.write_rows(newton.span.rows(block), &mut out);
        for (leverage, &curvature) in out.leverages.iter_mut().zip(&self.curvatures) {
            *leverage *= curvature;
        }
    }
}

impl<V: Lanes> Likelihood<V> for Sample<V> {
    fn evaluate(&mut self, span: &Span<V>, at: &[V], gradient: &mut [V], out: &mut Matrix<V>) {
        vectorised!(V, {
            for block in span.blocks() {
                let mut ahead = Lookahead::after::<V>(&block, self.response.len(), 4);
                self.differentiate(span, at, block.clone(), &mut ahead);
                ahead.fetch(self.long(span));
                let (columns, len) = (span.rows(block.clone()), block.len());
                add_gram(columns, &self.curvatures[..len], out);
                ahead.fetch(self.long(span));
                for (j, gradient) in gradient.iter_mut().enumerate() {
                    *gradient += dot(columns.get(j), &self.scores[..len]);
                }
            }
        })
    }

    fn rises_forever(&mut self, change: &[V], slack: V) -> V::Mask {
        vectorised!(V, {
            let top = V::splat(if self.family == Family::Poisson { f64::INFINITY } else { 1.0 });
            let mut falls = !everywhere::<V>();
            for (&change, &y) in change.iter().zip(&self.response) {
                falls = falls | slack.lt(change) & y.lt(top);
                falls = falls | change.lt(-slack) & V::splat(0.0).lt(y);
            }
            !falls
        })
    }
}
