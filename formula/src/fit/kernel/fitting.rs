//! Records the operations that estimate a model. Methods that differ only in their standard errors
//! share them.

use super::compression::{Compression, MOST_IN_A_SWEEP};
use super::cox::Cox;
use super::expansion::Expansion;
use super::family::Family;
use super::glm::Glm;
use super::least_squares::LeastSquares;
use super::outputs::{ESTIMATES, Fitted};
use super::risk_sets::TieRule;
use super::variables::Variables;
use crate::check::Checker;
use crate::error::Checked;
use crate::syntax::Span;
use crate::tape::{SHORT, Slot};

/// With more fixed columns than this, factorising them once saves more than compression does.
const MOST_FIXED: usize = 6;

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

pub(crate) fn record(
    checker: &mut Checker,
    estimator: Estimator,
    variables: &Variables,
    span: Span,
) -> Checked<Fitted> {
    let shape = variables.shape(checker);
    let mut with_triangle = |has_trials| {
        let compression = Compression { shape, is_linear: false, has_trials };
        let compressed = compression.record(checker, variables, span)?;
        Checked::Ok([&compressed[..], &variables.slots()].concat())
    };
    let outputs = match estimator {
        Estimator::LeastSquares | Estimator::TwoStage => least_squares(checker, variables, span)?,
        Estimator::Glm(family) => {
            let inputs = with_triangle(variables.partner.is_some())?;
            let lens = Fitted::lens(shape.rows, shape.columns);
            checker.recorder.record(Glm { family, shape }, &inputs, &lens, span)?
        }
        Estimator::Cox(rule) => {
            let (inputs, lens) =
                (with_triangle(false)?, Fitted::lens(shape.rows, shape.columns - 1));
            checker.recorder.record(Cox { rule, shape }, &inputs, &lens, span)?
        }
    };
    Ok(Fitted::of(&outputs))
}

fn least_squares(checker: &mut Checker, variables: &Variables, span: Span) -> Checked<Vec<Slot>> {
    let Variables { design, instruments, .. } = variables;
    let (direct, shape) = (LeastSquares::of(checker, variables), variables.shape(checker));
    let lens = Fitted::lens(shape.rows, shape.columns);
    let endogenous = design.iter().filter(|column| !instruments.contains(column));
    let columns: Vec<_> = instruments.iter().chain(endogenous).copied().collect();
    if shape.rows <= SHORT || columns.len() >= MOST_IN_A_SWEEP || direct.fixed_columns > MOST_FIXED
    {
        return checker.recorder.record(direct, &variables.slots(), &lens, span);
    }

    let side = columns.len() + 1;
    let joint = Variables { design: columns, instruments: Vec::new(), ..variables.clone() };
    let compression =
        Compression { shape: joint.shape(checker), is_linear: true, has_trials: false };
    let [triangle, count] = compression.record(checker, &joint, span)?;
    let column = |place: usize| triangle.part(place * side, side);
    let stand_in = |slot| joint.design.iter().position(|known| known == slot).map(column);
    let few = Variables {
        response: column(side - 1),
        partner: None,
        offset: None,
        weights: None,
        subset: None,
        design: design.iter().filter_map(stand_in).collect(),
        instruments: instruments.iter().filter_map(stand_in).collect(),
        removed: Vec::new(),
    };
    let fit = LeastSquares::of(checker, &few).standing_for_more();
    let inputs = [vec![count], few.slots()].concat();
    let mut outputs =
        checker.recorder.record(fit.clone(), &inputs, &Fitted::lens(side, shape.columns), span)?;

    let expansion = Expansion { fit, fit_inputs: inputs.len(), shape };
    let inputs = [vec![Fitted::of(&outputs).df], inputs, variables.slots()].concat();
    outputs.truncate(ESTIMATES);
    outputs.extend(checker.recorder.record(expansion, &inputs, &lens[ESTIMATES..], span)?);
    Ok(outputs)
}
