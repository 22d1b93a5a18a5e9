//! Skewed errors with mean 0 and the given standard deviations.

use replicarlo_common::experiment::{Field, Keys};
use replicarlo_common::{Problem, limits, vectorised};
use replicarlo_numerics::lanes::Lanes;

use super::covariance::Covariance;
use replicarlo_numerics::algebra::{Banded, Matrix};
use replicarlo_numerics::elementary::exp_between;

/// With g the correlated standard normals and s the shape, error i is `scale[i]` times
/// exp(s g - s^2 / 2) - 1.
pub(super) struct Lognormal {
    pub(super) shape: f64,
    /// sd / sqrt(exp(s^2) - 1).
    pub(super) scale: Vec<f64>,
    correlation_root: Banded,
}

impl Lognormal {
    /// Reads `errors` and `shape`. Normal errors ignore the shape, so that a grid can vary them.
    pub(super) fn read(keys: &Keys<'_>, covariance: &Covariance) -> Result<Option<Self>, Problem> {
        let choices = [("normal", false), ("lognormal", true)];
        let lognormal = keys.or("errors", false, |field| field.choice(&choices))?;
        let shape = keys.or("shape", 1.0, read_shape)?;
        let spread = libm::expm1(shape * shape).sqrt();
        Ok(lognormal.then(|| Self {
            shape,
            scale: covariance.sd.iter().map(|sd| sd / spread).collect(),
            correlation_root: Banded::new(&covariance.correlation_root),
        }))
    }

    /// From the m x n `normals`, the n x m errors before they are scaled.
    pub(super) fn transform<V: Lanes>(&self, normals: &Matrix<V>, errors: &mut Matrix<V>) {
        self.correlation_root.cross(normals, None, errors);
        vectorised!(V, {
            let (shape, shift) = (V::splat(self.shape), V::splat(-0.5 * self.shape * self.shape));
            exp_between(
                errors.entries_mut(),
                #[inline(always)]
                |g| g.mul_add(shape, shift),
                #[inline(always)]
                |power| power - V::splat(1.0),
            )
        })
    }
}

fn read_shape(field: Field<'_>) -> Result<f64, Problem> {
    let (shape, (low, high)) = (field.number()?, limits::LOGNORMAL_SHAPES.into_inner());
    let usable = limits::LOGNORMAL_SHAPES.contains(&shape).then_some(shape);
    usable.ok_or_else(|| field.expected(&format!("a number from {low} to {high}")))
}
