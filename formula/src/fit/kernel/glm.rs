//! Binomial and Poisson regression by maximum likelihood.

use replicarlo_numerics::algebra::{Matrix, factor, zeros};
use replicarlo_numerics::elementary::exp_all;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::basis::Basis;
use super::columns::{everywhere, indicator, only, weighted_gram};
use super::family::{Family, Mean};
use super::newton::{Likelihood, Newton, Optimum, Span};
use super::rows::{Data, Rows};
use crate::fit::failure::{Failure, Verdict};

pub(super) struct Glm<V> {
    sample: Sample<V>,
    offset: Vec<V>,
    newton: Newton<V>,
}

struct Sample<V> {
    family: Family,
    /// Counts or proportions, and 0 in the rows that are absent.
    response: Vec<V>,
    /// The prior weights, times any numbers of trials, and 0 in the rows that are not used.
    weights: Vec<V>,
    /// Each row's information about its linear predictor.
    curvatures: Vec<V>,
}

impl<V: Lanes> Glm<V> {
    pub(super) fn new(family: Family, n: usize, p: usize) -> Self {
        let sample = Sample { family, response: zeros(n), weights: zeros(n), curvatures: zeros(n) };
        Self { sample, offset: zeros(n), newton: Newton::new(n, p) }
    }

    /// The response as a count or a proportion, and the weights with any numbers of trials.
    pub(super) fn response_and_weights(&self) -> [&[V]; 2] {
        [&self.sample.response, &self.sample.weights]
    }

    /// R's working weights.
    pub(super) fn curvatures(&self) -> &[V] {
        &self.sample.curvatures
    }

    pub(super) fn fit(
        &mut self,
        data: &Data<V>,
        rows: &Rows<V>,
        basis: &Basis<V>,
        optimum: &mut Optimum<V>,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            let sample = &mut self.sample;
            sample.load(data, rows, verdict);
            if let Some(offset) = data.offset {
                rows.load(offset, &mut self.offset);
            }
            let start = &mut optimum.scores;
            for ((start, &y), &offset) in start.iter_mut().zip(&sample.response).zip(&self.offset) {
                *start = sample.family.start(y) - offset;
            }
            rows.weigh(start);
            basis.regress(start, None, None, &mut optimum.coordinates);

            let (columns, squares) = (&basis.columns[..], &basis.squares[..]);
            let offset = data.offset.and(Some(&self.offset[..]));
            let span = Span { columns, squares, offset, count: rows.count };
            self.newton.maximise(sample, &span, optimum, verdict);

            // R's standard errors come from the expected information.
            if sample.family == Family::Probit {
                for (i, &predictor) in self.newton.predictor.iter().enumerate() {
                    let mean = Mean::probit(predictor);
                    let expected = mean.slope / mean.variance() * mean.slope;
                    sample.curvatures[i] = sample.weights[i] * expected;
                }
                weighted_gram(columns, &sample.curvatures, &mut optimum.information);
                factor(&mut optimum.information);
            }
        })
    }

    pub(super) fn deviance(&self) -> V {
        vectorised!(V, {
            let Sample { family, response, weights, .. } = &self.sample;
            let mut sum = V::splat(0.0);
            for ((&y, &weight), &at) in response.iter().zip(weights).zip(&self.newton.predictor) {
                sum = weight.mul_add(family.deviance(y, family.mean(at)), sum);
            }
            sum
        })
    }
}

impl<V: Lanes> Sample<V> {
    #[inline(always)]
    fn load(&mut self, data: &Data<V>, rows: &Rows<V>, verdict: &mut Verdict<V>) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let is_binomial = self.family != Family::Poisson;
        let (mut negative, mut above_one) = (!everywhere::<V>(), !everywhere::<V>());
        for (i, (&present, &used)) in rows.present.iter().zip(&rows.used).enumerate() {
            let mut y = only(present, data.response[i]);
            let mut weight = match data.weights {
                Some(weights) => only(used, weights[i]),
                None => indicator(used),
            };
            if let Some(partner) = data.partner {
                let others = only(present, partner[i]);
                negative = negative | y.lt(zero) | others.lt(zero);
                let trials = y + others;
                (y, weight) = (only(zero.lt(trials), y / trials), only(used, weight * trials));
            } else if is_binomial {
                // As in R, the response of a row without weight is 0.
                y = only(used, y);
            }
            (negative, above_one) = (negative | y.lt(zero), above_one | one.lt(y));
            (self.response[i], self.weights[i]) = (y, weight);
        }
        if is_binomial && data.partner.is_none() {
            verdict.flag(negative | above_one, Failure::NotAProportion);
        }
        verdict.flag(negative, Failure::NegativeCount);
    }
}

impl<V: Lanes> Likelihood<V> for Sample<V> {
    fn evaluate(&mut self, columns: &[V], predictor: &[V], scores: &mut [V], out: &mut Matrix<V>) {
        vectorised!(V, {
            // The exponentials wait in `curvatures`. They are much faster in a pass of their own.
            let family = self.family;
            if family != Family::Probit {
                for (exponent, &at) in self.curvatures.iter_mut().zip(predictor) {
                    *exponent = if family == Family::Logit { -at.abs() } else { at };
                }
                exp_all(&mut self.curvatures);
            }
            let given = predictor.iter().zip(&self.response).zip(&self.weights);
            let rows = given.zip(scores.iter_mut().zip(&mut self.curvatures));
            match family {
                Family::Logit => {
                    for (((&at, &y), &weight), (score, curvature)) in rows {
                        let mean = Mean::logit(at, *curvature);
                        *score = weight * mean.binomial_residual(y);
                        *curvature = weight * mean.slope;
                    }
                }
                Family::Probit => {
                    for (((&at, &y), &weight), (score, curvature)) in rows {
                        let (first, second) = Mean::probit(at).probit_derivatives(y, at);
                        (*score, *curvature) = (weight * first, weight * second);
                    }
                }
                Family::Poisson => {
                    for (((_, &y), &weight), (score, curvature)) in rows {
                        let mean = *curvature;
                        (*score, *curvature) = (weight * (y - mean), weight * mean);
                    }
                }
            }
            weighted_gram(columns, &self.curvatures, out);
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
