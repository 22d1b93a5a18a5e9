//! Each estimator's way from the data to its coefficients.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::basis::{Basis, ITERATIVE_TOLERANCE, LINEAR_TOLERANCE};
use super::columns::{combine, dot};
use super::cox::Cox;
use super::fitting::{Estimator, Fitting};
use super::glm::Glm;
use super::newton::Optimum;
use super::rows::{Data, Rows};
use crate::fit::failure::{Failure, Verdict};

pub(super) enum Method<V: Lanes> {
    LeastSquares,
    /// With a basis of the instruments.
    TwoStage(Basis<V>),
    Glm(Glm<V>),
    Cox(Box<Cox<V>>),
}

/// A fit's state, which it keeps from batch to batch.
pub(super) struct Solver<V: Lanes> {
    pub method: Method<V>,
    pub rows: Rows<V>,
    /// Of the design; in two stages, of its projection on the instruments.
    pub basis: Basis<V>,
    pub optimum: Optimum<V>,
    pub coefficients: Vec<V>,
    /// Whether the information is that of the batch before, so that what follows from it still holds.
    pub same_information: bool,
    has_intercept: bool,
    /// The weighted sum of squared residuals, in least squares.
    squares: V,
    spare: Vec<V>,
}

impl<V: Lanes> Solver<V> {
    pub(super) fn new(fitting: &Fitting) -> Self {
        let (n, p) = (fitting.rows, fitting.coefficients());
        let is_least_squares = fitting.estimator.is_least_squares();
        let tolerance = if is_least_squares { LINEAR_TOLERANCE } else { ITERATIVE_TOLERANCE };
        let method = match fitting.estimator {
            Estimator::LeastSquares => Method::LeastSquares,
            Estimator::TwoStage => Method::TwoStage(Basis::new(n, fitting.instruments, tolerance)),
            Estimator::Glm(family) => Method::Glm(Glm::new(family, n, p)),
            Estimator::Cox(rule) => Method::Cox(Box::new(Cox::new(rule, n, p))),
        };
        let scaled = fitting.has_weights && is_least_squares;
        let (information, rows) = (Matrix::zeros(p, p), Rows::new(n, fitting.columns));
        Self {
            method,
            rows: if scaled { rows.scaled() } else { rows },
            basis: Basis::new(n, fitting.columns, tolerance),
            optimum: Optimum { coordinates: zeros(p), scores: zeros(n), information },
            coefficients: zeros(p),
            same_information: false,
            has_intercept: fitting.has_intercept,
            squares: V::splat(0.0),
            spare: zeros(p.max(fitting.instruments)),
        }
    }

    /// Fits one batch. So many columns at the start of the basis are `kept` from the batch before, if
    /// the rows are the same.
    pub(super) fn solve(&mut self, data: &Data<V>, kept: usize, verdict: &mut Verdict<V>) {
        vectorised!(V, {
            let has_trials = matches!(self.method, Method::Glm(_)) && data.partner.is_some();
            self.rows.find(data, kept, has_trials, verdict);
            verdict.flag(self.rows.count.eq(V::splat(0.0)), Failure::TooFewRows);
            let kept = if self.rows.changed { 0 } else { kept };
            self.factorise(data, kept);
            self.basis.require_full_rank(verdict);

            let Self { rows, basis, optimum, .. } = self;
            self.same_information = false;
            match &mut self.method {
                Method::Glm(glm) => glm.fit(data, rows, basis, optimum, verdict),
                Method::Cox(cox) => cox.fit(data, rows, basis, optimum, verdict),
                Method::LeastSquares | Method::TwoStage(_) => {
                    self.same_information = kept == data.design.len();
                    self.least_squares(data);
                }
            }
            self.coefficients.copy_from_slice(&self.optimum.coordinates);
            self.basis.express_in_terms(&mut self.coefficients);
            if let Method::TwoStage(_) = self.method {
                self.structural_residuals(data);
            }
        })
    }

    #[inline(always)]
    fn factorise(&mut self, data: &Data<V>, kept: usize) {
        let Method::TwoStage(instruments) = &mut self.method else {
            let sums = self.rows.sums().filter(|_| self.has_intercept);
            return self.basis.span(data.design, sums, &self.rows, kept);
        };
        if kept == data.design.len() {
            return;
        }
        // As in R, an instrument that adds nothing to the others is passed over.
        instruments.span(data.instruments, None, &self.rows, 0);
        let coordinates = &mut self.spare[..data.instruments.len()];
        for (k, column) in data.design.iter().enumerate() {
            let projection = self.basis.column_mut(k);
            if data.instruments.iter().any(|instrument| std::ptr::eq(*instrument, *column)) {
                // An exogenous column is its own projection.
                self.rows.load(column, projection);
            } else {
                let unread = self.rows.load_lazily(column, projection);
                instruments.regress(projection, unread, None, coordinates);
                combine(None, coordinates, &instruments.columns, projection);
            }
            self.basis.orthogonalise(k, None, None);
        }
    }

    #[inline(always)]
    fn least_squares(&mut self, data: &Data<V>) {
        let Optimum { coordinates, scores: residuals, information } = &mut self.optimum;
        let unread = if let Some(offset) = data.offset {
            for ((residual, &y), &offset) in residuals.iter_mut().zip(data.response).zip(offset) {
                *residual = y - offset;
            }
            self.rows.weigh(residuals);
            None
        } else {
            self.rows.load_lazily(data.response, residuals)
        };
        // In two stages the basis begins with the intercept's projection.
        let is_plain = self.has_intercept && unread.is_some() && data.instruments.is_empty();
        let sum = self.rows.sums().filter(|_| is_plain).and_then(<[V]>::last).copied();
        self.squares = self.basis.regress(residuals, unread, sum, coordinates);
        if !self.same_information {
            // Q'Q is diagonal, and a factor holds the reciprocals of its diagonal.
            for (j, squares) in self.basis.squares.iter().enumerate() {
                information[(j, j)] = V::splat(1.0) / squares.sqrt();
            }
        }
    }

    /// The residuals from the regressors themselves, not from their projections.
    #[inline(always)]
    fn structural_residuals(&mut self, data: &Data<V>) {
        let residuals = &mut self.optimum.scores;
        linear_predictor(data, &self.coefficients, residuals);
        for (residual, &y) in residuals.iter_mut().zip(data.response) {
            *residual = y - *residual;
        }
        self.rows.weigh(residuals);
        self.squares = dot(residuals, residuals);
    }

    /// The residual sum of squares, or what stands for it in a likelihood.
    pub(super) fn deviance(&self) -> V {
        match &self.method {
            Method::LeastSquares | Method::TwoStage(_) => self.squares,
            Method::Glm(glm) => glm.deviance(),
            Method::Cox(cox) => cox.deviance(),
        }
    }
}

/// The offset plus the design's last columns, each times its coefficient, in every row.
pub(super) fn linear_predictor<V: Lanes>(data: &Data<V>, coefficients: &[V], out: &mut [V]) {
    vectorised!(V, {
        match data.offset {
            Some(offset) => out.copy_from_slice(offset),
            None => out.fill(V::splat(0.0)),
        }
        let columns = &data.design[data.design.len() - coefficients.len()..];
        for (column, coefficient) in columns.iter().zip(coefficients) {
            for (out, x) in out.iter_mut().zip(*column) {
                *out = coefficient.mul_add(*x, *out);
            }
        }
    })
}
