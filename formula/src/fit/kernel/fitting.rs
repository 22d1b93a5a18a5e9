//! The operation that estimates a model.

use replicarlo_common::limits::FIT_ITERATIONS;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::columns::indicator;
use super::cox;
use super::family::Family;
use super::precision::Precision;
use super::risk_sets::TieRule;
use super::rows::Data;
use super::solver::{Method, Solver, linear_predictor};
use crate::check::Checker;
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::syntax::Span;
use crate::tape::{Frame, Operation, Slot};

/// A kind of fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Estimator {
    LeastSquares,
    TwoStage,
    Glm(Family),
    Cox(TieRule),
}

impl Estimator {
    pub(crate) fn is_least_squares(self) -> bool {
        matches!(self, Self::LeastSquares | Self::TwoStage)
    }
}

/// Where the parts of [`Data`] are.
#[derive(Debug, Clone)]
pub(crate) struct Variables {
    pub response: Slot,
    pub partner: Option<Slot>,
    pub offset: Option<Slot>,
    pub weights: Option<Slot>,
    pub subset: Option<Slot>,
    /// For Cox's model it begins with an intercept, which gets no coefficient.
    pub design: Vec<Slot>,
    pub instruments: Vec<Slot>,
    pub removed: Vec<Slot>,
}

/// The outputs of a [`Fitting`]. Those that nothing reads are not computed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fitted<T> {
    pub coefficients: T,
    /// The standard errors that the model implies.
    pub errors: T,
    /// The rows used, less the coefficients.
    pub df: T,
    pub deviance: T,
    pub sigma: T,
    /// 1 in the rows of R's model frame.
    pub present: T,
    /// 1 in those that also have weight.
    pub used: T,
    /// A row's influence on a coefficient is its score times its entry in `influences`.
    pub scores: T,
    pub influences: T,
    pub leverages: T,
    pub predictor: T,
    /// In `glm`, the response as a count or a proportion, and then the weights of that.
    pub sample: T,
}

impl<T> Fitted<T> {
    #[inline(always)]
    fn from_outputs(mut outputs: impl Iterator<Item = T>) -> Self {
        let mut next = || outputs.next().expect("a fit has twelve outputs");
        Self {
            coefficients: next(),
            errors: next(),
            df: next(),
            deviance: next(),
            sigma: next(),
            present: next(),
            used: next(),
            scores: next(),
            influences: next(),
            leverages: next(),
            predictor: next(),
            sample: next(),
        }
    }
}

/// Estimates a model. Methods that differ only in their standard errors share one of these.
#[derive(PartialEq)]
pub(crate) struct Fitting {
    pub(super) estimator: Estimator,
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) instruments: usize,
    pub(super) has_weights: bool,
    /// Whether the design begins with a column of ones.
    pub(super) has_intercept: bool,
    has_partner: bool,
    has_offset: bool,
    has_subset: bool,
    /// For so many columns at the start of the basis, the cell fixes all but the rows dropped.
    fixed_columns: usize,
}

impl Fitting {
    pub(crate) fn record(
        checker: &mut Checker,
        estimator: Estimator,
        variables: &Variables,
        span: Span,
    ) -> Checked<Fitted<Slot>> {
        let Variables { response, partner, offset, weights, subset, .. } = *variables;
        let Variables { design, instruments, removed, .. } = variables;
        let scaling = weights.filter(|_| estimator.is_least_squares());
        let is_fixed = |slot: &&Slot| checker.fixed(**slot).is_some();
        let behind_all = instruments.iter().chain(&scaling).all(|slot| is_fixed(&slot));
        let first = design.first().and_then(|&column| checker.fixed(column));
        let fitting = Self {
            estimator,
            rows: response.len(),
            columns: design.len(),
            instruments: instruments.len(),
            has_weights: weights.is_some(),
            has_intercept: first.is_some_and(|column| column.iter().all(|&x| x == 1.0)),
            has_partner: partner.is_some(),
            has_offset: offset.is_some(),
            has_subset: subset.is_some(),
            fixed_columns: if behind_all { design.iter().take_while(is_fixed).count() } else { 0 },
        };
        let singles = [Some(response), partner, offset, weights, subset].into_iter().flatten();
        let several = design.iter().chain(instruments).chain(removed).copied();
        let inputs: Vec<_> = singles.chain(several).collect();
        let (n, p) = (fitting.rows, fitting.coefficients());
        let sample = if let Estimator::Glm(_) = estimator { 2 * n } else { 0 };
        let lens = [p, p, 1, 1, 1, n, n, n, n * p, n, n, sample];
        let outputs = checker.recorder.record(fitting, &inputs, &lens, span)?;
        Ok(Fitted::from_outputs(outputs.into_iter()))
    }

    pub(super) fn coefficients(&self) -> usize {
        self.columns - usize::from(matches!(self.estimator, Estimator::Cox(_)))
    }
}

pub(crate) struct Workspace<V: Lanes> {
    solver: Solver<V>,
    precision: Precision<V>,
}

impl Operation for Fitting {
    type Scratch<V: Lanes> = Workspace<V>;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let precision = Precision::new(self.coefficients(), self.fixed_columns == self.columns);
        Workspace { solver: Solver::new(self), precision }
    }

    fn run<V: Lanes>(&self, workspace: &mut Workspace<V>, frame: Frame<'_, V>) {
        let mut inputs = (0..frame.inputs.len()).map(|index| frame.inputs.get(index));
        let given = [true, self.has_partner, self.has_offset, self.has_weights, self.has_subset];
        let [response, partner, offset, weights, subset] =
            given.map(|given| if given { inputs.next() } else { None });
        let several: Vec<_> = inputs.collect();
        let (design, rest) = several.split_at(self.columns);
        let (instruments, removed) = rest.split_at(self.instruments);
        let response = response.unwrap_or_default();
        let data =
            Data { response, partner, design, instruments, removed, offset, weights, subset };

        let outputs = frame.outputs.iter_mut().zip(frame.wanted);
        let out = Fitted::from_outputs(outputs.map(|(out, wanted)| wanted.then_some(&mut out[..])));
        vectorised!(V, {
            let mut verdict = Verdict::new(frame.failures);
            workspace.solver.solve(&data, self.fixed_columns, &mut verdict);
            self.write(workspace, &data, &mut verdict, out);
        })
    }

    fn scratch_len(&self) -> usize {
        let (n, p) = (self.rows, self.columns);
        let (copies, vectors) = match self.estimator {
            Estimator::LeastSquares | Estimator::TwoStage => (2, 6),
            Estimator::Glm(_) => (2, 11),
            Estimator::Cox(_) => (3, 16),
        };
        let side = p + self.instruments;
        n * (copies * p + self.instruments + vectors) + 4 * side * side
    }

    fn work(&self) -> u64 {
        let passes = if self.estimator.is_least_squares() { 2 } else { FIT_ITERATIONS };
        let side = (self.columns + self.instruments + 4) as u64;
        passes as u64 * side * side * (self.rows as u64 + side) / 2
    }
}

impl Fitting {
    #[inline(always)]
    fn write<V: Lanes>(
        &self,
        Workspace { solver, precision }: &mut Workspace<V>,
        data: &Data<V>,
        verdict: &mut Verdict<V>,
        out: Fitted<Option<&mut [V]>>,
    ) {
        precision.update(solver, out.influences, out.leverages);
        let (zero, is_least_squares) = (V::splat(0.0), self.estimator.is_least_squares());
        let df = solver.rows.count - V::splat(self.coefficients() as f64);
        let needed = is_least_squares || out.deviance.is_some() || out.sigma.is_some();
        let deviance = if needed { solver.deviance() } else { zero };
        // With as many coefficients as rows there are estimates, but no errors.
        let mean_square = V::select(zero.lt(df), deviance / df, V::splat(f64::NAN));
        let dispersion = if is_least_squares { mean_square } else { V::splat(1.0) };
        let mut probe = deviance * zero;
        for (&coefficient, &variance) in solver.coefficients.iter().zip(&precision.variances) {
            probe += coefficient * zero + variance * zero;
        }
        verdict.flag(!is_finite(probe), Failure::Overflow);

        for (out, &value) in
            out.coefficients.unwrap_or_default().iter_mut().zip(&solver.coefficients)
        {
            *out = verdict.censor(value);
        }
        let scale = verdict.censor(dispersion.sqrt());
        for (out, variance) in out.errors.unwrap_or_default().iter_mut().zip(&precision.variances) {
            *out = scale * variance.sqrt();
        }
        out.df.unwrap_or_default().fill(verdict.censor(df));
        out.deviance.unwrap_or_default().fill(verdict.censor(deviance));
        out.sigma.unwrap_or_default().fill(verdict.censor(mean_square.sqrt()));
        for (out, masks) in [(out.present, &solver.rows.present), (out.used, &solver.rows.used)] {
            for (out, &mask) in out.unwrap_or_default().iter_mut().zip(masks) {
                *out = indicator(mask);
            }
        }
        if let Some(out) = out.scores {
            match &solver.method {
                Method::Cox(cox) => cox.residuals(&solver.optimum.scores, out),
                _ => out.copy_from_slice(&solver.optimum.scores),
            }
        }
        if let Some(out) = out.predictor {
            linear_predictor(data, &solver.coefficients, out);
            let centre = match solver.method {
                Method::Cox(_) => cox::reference(data, &solver.rows, &solver.coefficients),
                _ => zero,
            };
            for (out, &present) in out.iter_mut().zip(&solver.rows.present) {
                *out = V::select(present & verdict.sound(), *out - centre, V::splat(f64::NAN));
            }
        }
        if let (Some(out), Method::Glm(glm)) = (out.sample, &solver.method) {
            for (out, from) in out.chunks_exact_mut(self.rows).zip(glm.response_and_weights()) {
                out.copy_from_slice(from);
            }
        }
    }
}
