//! Least squares, in one stage or two.

use replicarlo_numerics::algebra::{Matrix, zeros};
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::basis::{Basis, LINEAR_TOLERANCE, Source};
use super::columns::dot;
use super::outputs::{ByRow, Estimates, Found, copy_if_read};
use super::precision::Precision;
use super::products::combine;
use super::rows::Rows;
use super::variables::{Data, Shape, Variables};
use crate::check::Checker;
use crate::fit::failure::{Failure, Verdict};
use crate::tape::{Frame, Inputs, Operation, Slot};

#[derive(Clone, PartialEq)]
pub(super) struct LeastSquares {
    pub shape: Shape,
    /// For each column of the design, whether it is an instrument too, and so its own projection.
    pub exogenous: Vec<bool>,
    /// For so many columns at the start of the basis, the cell fixes all but the rows dropped.
    pub fixed_columns: usize,
    /// Whether a first input says how many rows the data stand for.
    has_count: bool,
}

impl LeastSquares {
    pub(super) fn of(checker: &Checker, variables: &Variables) -> Self {
        let Variables { design, instruments, weights, .. } = variables;
        let is_fixed = |slot: &&Slot| checker.fixed(**slot).is_some();
        let behind_all = instruments.iter().chain(weights).all(|slot| is_fixed(&slot));
        Self {
            shape: variables.shape(checker),
            exogenous: design.iter().map(|column| instruments.contains(column)).collect(),
            fixed_columns: if behind_all { design.iter().take_while(is_fixed).count() } else { 0 },
            has_count: false,
        }
    }

    /// The fit of compressed data.
    pub(super) fn standing_for_more(self) -> Self {
        Self { has_count: true, ..self }
    }

    #[inline(always)]
    pub(super) fn data<'a, V: Lanes>(&self, inputs: Inputs<'a, V>) -> Data<'a, V> {
        self.shape.data(inputs.split_at(self.has_count.into()).1, 0..self.shape.rows)
    }
}

/// A fit's state, which it keeps from batch to batch.
pub(super) struct Solver<V: Lanes> {
    rows: Rows<V>,
    /// Of the design; in two stages, of its projection on the instruments.
    pub basis: Basis<V>,
    /// Of the instruments, with a row of each projection's coordinates.
    pub first_stage: Option<(Basis<V>, Matrix<V>)>,
    /// The response's, in the basis.
    pub coordinates: Vec<V>,
    pub coefficients: Vec<V>,
    pub precision: Precision<V>,
    residuals: Vec<V>,
    /// The weighted sum of their squares.
    squares: V,
    /// Whether the basis is that of the batch before, so that what follows from it still holds.
    same_basis: bool,
    /// The influences and leverages of a design that the cell fixes, for the next batch.
    saved: Vec<Vec<V>>,
}

impl Operation for LeastSquares {
    type Scratch<V: Lanes> = Solver<V>;

    const SKIPS_UNREAD: bool = true;

    fn scratch<V: Lanes>(&self) -> Solver<V> {
        let Shape { rows: n, columns: p, instruments: q, .. } = self.shape;
        let basis = |columns| {
            let mut basis = Basis::new(columns, LINEAR_TOLERANCE);
            basis.resize(n);
            basis
        };
        Solver {
            rows: Rows::new(true),
            basis: basis(p),
            first_stage: (q > 0).then(|| (basis(q), Matrix::zeros(p, q))),
            coordinates: zeros(p),
            coefficients: zeros(p),
            precision: Precision::new(p),
            residuals: zeros(n),
            squares: V::splat(0.0),
            same_basis: false,
            saved: vec![Vec::new(); if self.fixed_columns == p { p + 1 } else { 0 }],
        }
    }

    fn run<V: Lanes>(&self, solver: &mut Solver<V>, frame: Frame<'_, V>) {
        let (data, (estimates, by_row)) = (self.data(frame.inputs), Estimates::of(frame.outputs));
        vectorised!(V, {
            let mut verdict = Verdict::new(frame.failures);
            let has_rows = ByRow::are_read(by_row);
            solver.solve(self, &data, has_rows, &mut verdict);
            let found = Found {
                coefficients: &solver.coefficients,
                precision: &solver.precision,
                count: if self.has_count { frame.inputs.get(0)[0] } else { solver.rows.count },
                deviance: solver.squares,
                has_dispersion: true,
            };
            estimates.write(found, &mut verdict);
            if has_rows {
                let mut out = ByRow::of(by_row, 0..self.shape.rows);
                out.write_frame(&data, &solver.rows, &solver.coefficients, verdict.sound());
                solver.write_rows(out);
            }
        })
    }

    fn scratch_len(&self) -> usize {
        let Shape { rows, columns, instruments, .. } = self.shape;
        let side = columns + instruments;
        rows * (columns + side + 6) + 4 * side * side
    }

    fn work(&self) -> u64 {
        let side = (self.shape.columns + self.shape.instruments + 4) as u64;
        side * side * (self.shape.rows as u64 + side)
    }
}

impl<V: Lanes> Solver<V> {
    /// Fits one batch.
    pub(super) fn solve(
        &mut self,
        fit: &LeastSquares,
        data: &Data<V>,
        keeps_residuals: bool,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            self.rows.find(data, fit.fixed_columns, false, verdict);
            verdict.flag(self.rows.count.eq(V::splat(0.0)), Failure::TooFewRows);
            let kept = if self.rows.changed { 0 } else { fit.fixed_columns };
            self.same_basis = !self.rows.changed && kept == data.design.count();
            // In two stages the basis begins with the intercept's projection.
            let has_mean = fit.shape.has_intercept && self.first_stage.is_none();
            if let Some(sums) = self.rows.simple_sums(data, has_mean).filter(|_| !keeps_residuals) {
                let line;
                (line, self.squares) =
                    self.basis.regress_simply(data.design.get(1), data.response, sums);
                self.coordinates[..2].copy_from_slice(&line);
            } else {
                if !self.same_basis {
                    self.factorise(fit, data, kept);
                }
                let response = self.rows.response(data, has_mean, &mut self.residuals);
                self.squares =
                    self.basis.regress(&mut self.residuals, response, &mut self.coordinates);
            }
            if let Some((instruments, _)) = &self.first_stage {
                instruments.require_range(verdict);
            }
            self.basis.require_full_rank(verdict);
            if !self.same_basis {
                self.precision.update_from_squares(&self.basis);
            }

            let Self { rows, basis, residuals, coordinates, coefficients, .. } = self;
            coefficients.copy_from_slice(coordinates);
            basis.express_in_terms(coefficients);
            if self.first_stage.is_some() {
                structural_residuals(data, rows, coefficients, residuals);
                self.squares = dot(residuals, residuals);
            }
        })
    }

    /// So many columns at the start of the basis are `kept` from the batch before.
    #[inline(always)]
    fn factorise(&mut self, fit: &LeastSquares, data: &Data<V>, kept: usize) {
        let Some((instruments, coordinates)) = &mut self.first_stage else {
            return self.basis.span(&data.design, fit.shape.has_intercept, &self.rows, kept);
        };
        // As in R, an instrument that adds nothing to the others is passed over.
        instruments.span(&data.instruments, false, &self.rows, 0);
        for (k, column) in data.design.iter().enumerate() {
            let projection = self.basis.column_mut(k);
            if fit.exogenous[k] {
                self.rows.load(column, projection);
            } else {
                let source = self.rows.source(column, None, projection);
                instruments.regress(projection, source, coordinates.row_mut(k));
                combine(None, coordinates.row(k), instruments.columns(), projection);
            }
            self.basis.orthogonalise(k, Source::IN_PLACE);
        }
    }

    fn write_rows(&mut self, mut out: ByRow<V>) {
        copy_if_read(&self.residuals, out.scores);
        if self.same_basis {
            out.of_design().zip(&self.saved).for_each(|(out, saved)| copy_if_read(saved, out));
        } else {
            self.precision.write_rows(self.basis.columns(), &mut out);
            out.of_design().zip(&mut self.saved).for_each(|(out, saved)| out.clone_into(saved));
        }
    }
}

/// The residuals from the regressors themselves, not from their projections.
pub(super) fn structural_residuals<V: Lanes>(
    data: &Data<V>,
    rows: &Rows<V>,
    coefficients: &[V],
    out: &mut [V],
) {
    vectorised!(V, {
        data.predict(coefficients, out);
        for (residual, &y) in out.iter_mut().zip(data.response) {
            *residual = y - *residual;
        }
        rows.weigh(out);
    })
}
