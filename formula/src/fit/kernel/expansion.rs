//! What least squares has for each row, where it was solved on compressed data.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::least_squares::{LeastSquares, Solver, structural_residuals};
use super::outputs::ByRow;
use super::products::{Columns, combine, remainder};
use super::rows::Rows;
use super::variables::{Data, Shape};
use crate::fit::failure::Verdict;
use crate::tape::{BLOCK, Blockwise, Failures, Frame, Operation};

/// Reads the degrees of freedom that `fit` gave, then the inputs of `fit`, and then the variables.
#[derive(PartialEq)]
pub(super) struct Expansion {
    pub fit: LeastSquares,
    pub fit_inputs: usize,
    pub shape: Shape,
}

pub(super) struct Workspace<V: Lanes> {
    /// Solving the few compressed rows again is cheaper than handing over all that they gave.
    solver: Solver<V>,
    rows: Rows<V>,
    /// The two bases in the rows of a block.
    design: Vec<V>,
    instruments: Vec<V>,
    spare: Vec<V>,
}

impl Operation for Expansion {
    type Scratch<V: Lanes> = Workspace<V>;

    const SKIPS_UNREAD: bool = true;

    fn scratch<V: Lanes>(&self) -> Workspace<V> {
        let (design, instruments, spare) = Default::default();
        Workspace { solver: self.fit.scratch(), rows: Rows::new(true), design, instruments, spare }
    }

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise { whole_inputs: 1 + self.fit_inputs, ..Blockwise::MAP })
    }

    fn run<V: Lanes>(&self, space: &mut Workspace<V>, frame: Frame<'_, V>) {
        let (compressed, inputs) = frame.inputs.split_at(1).1.split_at(self.fit_inputs);
        let len = inputs.get(0).len();
        let (data, mut out) = (self.shape.data(inputs, 0..len), ByRow::of(frame.outputs, 0..len));
        vectorised!(V, {
            // Whatever fails here has failed in the fit.
            let mut repeated = Failures::default();
            let verdict = &mut Verdict::new(&mut repeated);
            if frame.block.is_first() {
                space.solver.solve(&self.fit, &self.fit.data(compressed), false, verdict);
            }
            space.rows.find(&data, 0, false, verdict);
            space.extend_basis(&data, &self.fit.exogenous);

            let Workspace { solver, rows, design, spare, .. } = space;
            let (basis, sound) = (Columns::new(design, len), !is_nan(frame.inputs.get(0)[0]));
            out.write_frame(&data, rows, &solver.coefficients, sound);
            solver.precision.write_rows(basis, &mut out);
            match solver.first_stage {
                _ if out.scores.is_empty() => {}
                Some(_) => structural_residuals(&data, rows, &solver.coefficients, out.scores),
                None => {
                    rows.load_response(&data, spare);
                    remainder(spare, &solver.coordinates, basis, out.scores);
                }
            }
        })
    }

    fn scratch_len(&self) -> usize {
        self.fit.scratch_len() + BLOCK * (self.shape.columns + self.shape.instruments + 5)
    }

    fn work(&self) -> u64 {
        let side = (self.shape.columns + self.shape.instruments + 4) as u64;
        side * side * self.shape.rows as u64
    }
}

impl<V: Lanes> Workspace<V> {
    #[inline(always)]
    fn extend_basis(&mut self, data: &Data<V>, exogenous: &[bool]) {
        let Self { solver, rows, design, instruments, spare } = self;
        let (len, zero) = (data.response.len(), V::splat(0.0));
        design.resize(len * data.design.count(), zero);
        instruments.resize(len * data.instruments.count(), zero);
        spare.resize(len, zero);
        let Some((first, coordinates)) = &solver.first_stage else {
            return solver.basis.extend_all(&data.design, rows, spare, design, len);
        };
        first.extend_all(&data.instruments, rows, spare, instruments, len);
        for (k, column) in data.design.iter().enumerate() {
            match exogenous[k] {
                true => rows.load(column, spare),
                false => combine(None, coordinates.row(k), Columns::new(instruments, len), spare),
            }
            solver.basis.extend(k, spare, design, len);
        }
    }
}
