//! Fitted values and residuals, from a fit's linear predictor.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::family::Family;
use crate::tape::{Blockwise, Frame, Operation};

/// The mean of the response, or one of R's types of residual.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Mean,
    Response,
    Working,
    Pearson,
    Deviance,
}

/// Reads the linear predictor, the response and any weights. Without a family, the fit is linear.
#[derive(PartialEq)]
pub(crate) struct Prediction {
    pub family: Option<Family>,
    pub quantity: Quantity,
}

impl Operation for Prediction {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let (predictor, response) = (frame.inputs.get(0), frame.inputs.get(1));
            let weights = frame.inputs.optional(2);
            for (i, out) in frame.outputs[0].iter_mut().enumerate() {
                let weight = if let Some(weights) = weights { weights[i] } else { V::splat(1.0) };
                let value = self.of_row(predictor[i], response[i], weight);
                *out = V::select(is_nan(predictor[i]), V::splat(f64::NAN), value);
            }
        })
    }
}

impl Prediction {
    #[inline(always)]
    fn of_row<V: Lanes>(&self, predictor: V, y: V, weight: V) -> V {
        let Some(family) = self.family else {
            return match self.quantity {
                Quantity::Mean => predictor,
                Quantity::Response | Quantity::Working => y - predictor,
                Quantity::Pearson | Quantity::Deviance => (y - predictor) * weight.sqrt(),
            };
        };
        let mean = family.mean(predictor);
        let residual = match family {
            Family::Poisson => y - mean.value,
            Family::Logit | Family::Probit => mean.binomial_residual(y),
        };
        match self.quantity {
            Quantity::Mean => mean.value,
            Quantity::Response => residual,
            Quantity::Working => residual / mean.slope,
            Quantity::Pearson => residual * (weight / mean.variance()).sqrt(),
            Quantity::Deviance => {
                let size = (weight * family.deviance(y, mean)).sqrt();
                V::select(V::splat(0.0).lt(residual), size, -size)
            }
        }
    }
}
