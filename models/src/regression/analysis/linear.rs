//! Statistics that are linear in the responses: the OLS and GLS estimates, and residuals.

use replicarlo_numerics::lanes::Lanes;

use super::request::Sizes;
use super::sample::Sample;
use replicarlo_numerics::algebra::constant::add_multiple;
use replicarlo_numerics::algebra::{Banded, Matrix, sum_of_squares, zeros};

/// A y as a function of the lanes' d: offset + (A M) d.
pub(super) struct Linear {
    offset: Vec<f64>,
    matrix: Banded,
}

/// Estimates, with their estimated variances where those are wanted.
pub(super) struct Estimates<V> {
    pub(super) value: Vec<V>,
    pub(super) variance: Vec<V>,
}

/// A linear statistic of one batch.
pub(super) struct Applied<V> {
    /// A ybar, and the diagonal of A S A' / m.
    pub(super) estimates: Estimates<V>,
    /// Column j is A (y_j - ybar). It has no rows where only the value is wanted.
    pub(super) deviations: Matrix<V>,
}

impl<V: Lanes> Estimates<V> {
    pub(super) fn zeros(len: usize) -> Self {
        Self { value: zeros(len), variance: zeros(len) }
    }
}

impl Linear {
    /// From A M and A misfit, and `beta` if A is an estimator. Otherwise A X must be 0.
    pub(super) fn new(matrix: &Matrix<f64>, mut offset: Vec<f64>, beta: Option<&[f64]>) -> Self {
        add_multiple(&mut offset, 1.0, beta.unwrap_or_default());
        Self { offset, matrix: Banded::new(matrix) }
    }

    pub(super) fn workspace<V: Lanes>(&self, sizes: Sizes, deviations: bool) -> Applied<V> {
        let len = self.offset.len();
        let deviations = Matrix::zeros(if deviations { len } else { 0 }, sizes.m);
        Applied { estimates: Estimates::zeros(len), deviations }
    }

    /// The statistic at one vector d.
    #[inline(always)]
    pub(super) fn at<V: Lanes>(&self, d: &[V], out: &mut [V]) {
        self.matrix.apply(d, out);
        self.add_offset(out);
    }

    /// The statistic at the sample's mean, and its deviations if `out` has room for them.
    #[inline(always)]
    pub(super) fn apply<V: Lanes>(&self, sample: &Sample<'_, V>, out: &mut Applied<V>) {
        let value = &mut out.estimates.value;
        self.matrix.apply(sample.mean, value);
        if out.deviations.rows() > 0 {
            let shift = if sample.is_centred { None } else { Some(&value[..]) };
            self.matrix.cross(sample.replications, shift, &mut out.deviations);
        }
        self.add_offset(value);
    }

    #[inline(always)]
    fn add_offset<V: Lanes>(&self, values: &mut [V]) {
        for (value, &offset) in values.iter_mut().zip(&self.offset) {
            *value += V::splat(offset);
        }
    }
}

impl<V: Lanes> Applied<V> {
    /// Sets the variances from the deviations.
    #[inline(always)]
    pub(super) fn estimate_variances(&mut self, sizes: Sizes) {
        let scale = V::splat(1.0 / sizes.mean_divisor());
        for i in 0..self.deviations.rows() {
            self.estimates.variance[i] = sum_of_squares(self.deviations.row(i)) * scale;
        }
    }
}
