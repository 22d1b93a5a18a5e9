//! What is known about the responses before any is drawn.

use replicarlo_numerics::algebra::Matrix;

/// A replication's responses are y = X beta + misfit + M d, where the lanes hold only d.
///
/// The analysis folds the rest into its constant matrices. So normal responses are never formed,
/// and a large beta costs the errors none of their digits.
pub(crate) struct Population {
    /// `None` when neither beta nor Sigma is known.
    pub(in crate::regression) beta: Option<Vec<f64>>,
    pub(in crate::regression) misfit: Vec<f64>,
    /// C, with C C' = Sigma.
    pub(in crate::regression) root: Matrix<f64>,
    /// M's diagonal; or `None` when d is standard normal and M = C.
    pub(in crate::regression) scale: Option<Vec<f64>>,
}

impl Population {
    /// Responses at `n` points that come from a simulation: y = d.
    pub(crate) fn unknown(n: usize) -> Self {
        Self {
            beta: None,
            misfit: vec![0.0; n],
            root: Matrix::identity(n),
            scale: Some(vec![1.0; n]),
        }
    }

    /// Whether d is standard normal.
    pub(super) fn is_normal(&self) -> bool {
        self.scale.is_none()
    }

    /// X beta + misfit.
    pub(in crate::regression) fn mean(&self, x: &Matrix<f64>) -> Vec<f64> {
        let fitted = x.times_vector(self.beta.as_deref().unwrap_or_default());
        fitted.iter().zip(&self.misfit).map(|(fitted, misfit)| fitted + misfit).collect()
    }

    /// M.
    pub(in crate::regression) fn loading(&self) -> Matrix<f64> {
        self.scale.as_deref().map_or_else(|| self.root.clone(), Matrix::diagonal)
    }
}
