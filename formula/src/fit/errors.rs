//! The arguments `vcov`, `cluster` and `lag`, which choose a fit's standard errors.

use super::frame::ModelFrame;
use super::kernel::{Estimator, Fitted, FixedClusters, Meat, Sandwich};
use crate::check::{Call, Checker};
use crate::error::Checked;
use crate::syntax::Span;
use crate::tape::Slot;

#[derive(Clone, Copy, PartialEq)]
enum Vcov {
    Classical,
    Hc0,
    Hc1,
    Hc2,
    Hc3,
    NeweyWest,
}

const CHOICES: [(&str, Vcov); 6] = [
    ("classical", Vcov::Classical),
    ("HC0", Vcov::Hc0),
    ("HC1", Vcov::Hc1),
    ("HC2", Vcov::Hc2),
    ("HC3", Vcov::Hc3),
    ("NW", Vcov::NeweyWest),
];

/// How a fit estimates its covariance.
#[derive(Default)]
pub(super) struct Covariance {
    /// Absent where the model's own errors are wanted.
    meat: Option<Meat>,
    corrected: bool,
    clusters: Option<Slot>,
}

impl Covariance {
    pub(super) fn of(
        call: &mut Call<'_>,
        estimator: Estimator,
        frame: &ModelFrame,
    ) -> Checked<Self> {
        let choices = match estimator {
            Estimator::LeastSquares => &CHOICES[..],
            Estimator::Glm(_) => &CHOICES[..5],
            Estimator::TwoStage => &CHOICES[..3],
            Estimator::Cox(_) => return Ok(Self::default()),
        };
        let is_lm = estimator == Estimator::LeastSquares;
        let cluster = call.expr("cluster");
        let vcov = match (call.expr("vcov"), cluster) {
            // The defaults of `sandwich::vcovCL`.
            (None, Some(_)) if is_lm => Vcov::Hc1,
            (None, Some(_)) => Vcov::Hc0,
            _ => call.choice("vcov", choices)?,
        };
        let lag = if is_lm { call.optional("lag", Checker::number)? } else { None };
        let corrected = vcov == Vcov::Hc1;
        if lag.is_some() && vcov != Vcov::NeweyWest {
            return Err(call.error(
                "lag",
                "only Newey-West errors have a lag",
                "add `vcov = 'NW'`",
            ));
        }
        if let Some(cluster) = cluster {
            if !matches!(vcov, Vcov::Hc0 | Vcov::Hc1) {
                let message = "with `cluster`, `vcov` can only be 'HC0' or 'HC1'";
                return Err(call.error("vcov", message, "give one of those, or leave it out"));
            }
            let clusters = frame.groups(call.checker, cluster)?;
            let (meat, clusters) = match call.checker.fixed(clusters).map(FixedClusters::of) {
                Some(fixed) => {
                    call.checker.recorder.hold(2 * fixed.runs(), call.span)?;
                    call.checker.recorder.spend(20 * clusters.len() as u64, call.span)?;
                    (Meat::FixedClusters(fixed), None)
                }
                None => (Meat::RandomClusters, Some(clusters)),
            };
            return Ok(Self { meat: Some(meat), corrected, clusters });
        }
        let meat = match (vcov, lag) {
            (Vcov::Classical, _) => None,
            (Vcov::Hc0 | Vcov::Hc1, _) => Some(Meat::Squares),
            (Vcov::Hc2, _) => Some(Meat::OverLeverage),
            (Vcov::Hc3, _) => Some(Meat::OverSquaredLeverage),
            (Vcov::NeweyWest, Some(lag)) if lag >= 0.0 && lag.fract() == 0.0 => {
                Some(Meat::NeweyWest { lag: lag as usize })
            }
            (Vcov::NeweyWest, _) => {
                let message = "Newey-West errors need a `lag` that is a whole number, 0 or more";
                return Err(call.error("lag", message, "give one, such as `lag = 4`"));
            }
        };
        Ok(Self { meat, corrected, clusters: None })
    }

    pub(super) fn is_classical(&self) -> bool {
        self.meat.is_none()
    }

    /// The standard errors of `fitted`, and the degrees of freedom of their t distribution.
    pub(super) fn record(
        self,
        checker: &mut Checker,
        estimator: Estimator,
        fitted: &Fitted,
        span: Span,
    ) -> Checked<(Slot, Slot)> {
        let [mut errors, mut df] = [fitted.errors, fitted.df];
        if let Some(meat) = self.meat {
            let mut inputs =
                [&[fitted.df], &fitted.influences[..], &[fitted.scores, fitted.used]].concat();
            inputs.extend(match meat {
                Meat::OverLeverage | Meat::OverSquaredLeverage => Some(fitted.leverages),
                _ => self.clusters,
            });
            let (rows, coefficients) = (fitted.scores.len(), errors.len());
            let sandwich = Sandwich { meat, corrected: self.corrected, rows, coefficients };
            [errors, df] = checker.emit(sandwich, &inputs, [coefficients, 1], span)?;
        }
        if !estimator.is_least_squares() {
            df = checker.constant(vec![f64::INFINITY]);
        }
        Ok((errors, df))
    }
}
