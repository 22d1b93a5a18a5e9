//! What every fit gives: its estimates, and then what it has for each row.

use std::ops::Range;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_finite;
use replicarlo_numerics::vectorised;

use super::columns::indicator;
use super::precision::Precision;
use super::rows::Rows;
use super::variables::Data;
use crate::fit::failure::{Failure, Verdict};
use crate::tape::Slot;

/// The outputs that [`Estimates`] writes.
pub(super) const ESTIMATES: usize = 5;
/// Those of [`ByRow`], apart from the influences.
const BY_ROW: usize = 7;

/// The outputs of a fit. Those that nothing reads are not computed.
#[derive(Debug, Clone)]
pub(crate) struct Fitted {
    pub coefficients: Slot,
    /// The standard errors that the model implies.
    pub errors: Slot,
    /// The rows used, less the coefficients.
    pub df: Slot,
    pub deviance: Slot,
    pub sigma: Slot,
    /// 1 in the rows of R's model frame.
    pub present: Slot,
    /// 1 in those that also have weight.
    pub used: Slot,
    /// A row's influence on a coefficient is its score times its entry in `influences`.
    pub scores: Slot,
    pub leverages: Slot,
    pub predictor: Slot,
    /// In `glm`, the response as a count or a proportion, and the weights of that.
    pub sample: [Slot; 2],
    pub influences: Vec<Slot>,
}

impl Fitted {
    /// The length of each output, with `n` rows and `p` coefficients.
    pub(super) fn lens(n: usize, p: usize) -> Vec<usize> {
        [&[p, p, 1, 1, 1][..], &vec![n; BY_ROW + p]].concat()
    }

    pub(super) fn of(outputs: &[Slot]) -> Self {
        let (&[coefficients, errors, df, deviance, sigma], rest) = split::<_, ESTIMATES>(outputs);
        let (&[present, used, scores, leverages, predictor, response, weights], influences) =
            split::<_, BY_ROW>(rest);
        Self {
            coefficients,
            errors,
            df,
            deviance,
            sigma,
            present,
            used,
            scores,
            leverages,
            predictor,
            sample: [response, weights],
            influences: influences.to_vec(),
        }
    }
}

fn split<T, const N: usize>(outputs: &[T]) -> (&[T; N], &[T]) {
    outputs.split_first_chunk().expect("a fit has all its outputs")
}

/// The outputs that do not grow with the rows.
pub(super) struct Estimates<'a, V>(&'a mut [Vec<V>; ESTIMATES]);

/// What a fit has found.
pub(super) struct Found<'a, V> {
    pub coefficients: &'a [V],
    pub precision: &'a Precision<V>,
    /// How many rows are used.
    pub count: V,
    pub deviance: V,
    /// Whether the errors have a variance to estimate, as in least squares.
    pub has_dispersion: bool,
}

impl<'a, V: Lanes> Estimates<'a, V> {
    /// With the outputs that follow.
    #[inline(always)]
    pub(super) fn of(outputs: &'a mut [Vec<V>]) -> (Self, &'a mut [Vec<V>]) {
        let (own, rest) = outputs.split_first_chunk_mut().expect("a fit has all its outputs");
        (Self(own), rest)
    }

    #[inline(always)]
    pub(super) fn need_deviance(&self) -> bool {
        let [.., deviance, sigma] = &*self.0;
        !(deviance.is_empty() && sigma.is_empty())
    }

    #[inline(always)]
    pub(super) fn write(self, found: Found<V>, verdict: &mut Verdict<V>) {
        let Found { coefficients, precision, count, deviance, has_dispersion } = found;
        let (variances, zero) = (&precision.variances, V::splat(0.0));
        let deviance = deviance.or_missing();
        let df = count - V::splat(coefficients.len() as f64);
        // With as many coefficients as rows there are estimates, but no errors.
        let sigma = V::select(zero.lt(df), deviance / df, V::splat(f64::NAN)).sqrt();
        // A likelihood has a deviance only if something reads it, so that must not fail the fit.
        let mut probe = if has_dispersion { deviance * zero } else { zero };
        for (&coefficient, &variance) in coefficients.iter().zip(variances) {
            probe += coefficient * zero + variance * zero;
        }
        verdict.flag(!is_finite(probe), Failure::Overflow);

        let [estimates, errors, singles @ ..] = self.0;
        for (out, &value) in estimates.iter_mut().zip(coefficients) {
            *out = verdict.censor(value);
        }
        let scale = verdict.censor(if has_dispersion { sigma } else { V::splat(1.0) });
        for (out, variance) in errors.iter_mut().zip(variances) {
            *out = scale * variance.sqrt();
        }
        for (out, value) in singles.iter_mut().zip([df, deviance, sigma]) {
            out.fill(verdict.censor(value));
        }
    }
}

/// Some rows of the outputs that have a number for each. One that nothing reads is empty.
pub(super) struct ByRow<'a, V> {
    present: &'a mut [V],
    used: &'a mut [V],
    pub scores: &'a mut [V],
    pub leverages: &'a mut [V],
    pub predictor: &'a mut [V],
    pub sample: [&'a mut [V]; 2],
    influences: &'a mut [Vec<V>],
    rows: Range<usize>,
}

impl<'a, V: Lanes> ByRow<'a, V> {
    #[inline(always)]
    pub(super) fn are_read(outputs: &[Vec<V>]) -> bool {
        outputs.iter().any(|output| !output.is_empty())
    }

    pub(super) fn of(outputs: &'a mut [Vec<V>], rows: Range<usize>) -> Self {
        let (own, influences) =
            outputs.split_first_chunk_mut::<BY_ROW>().expect("a fit has all its outputs");
        let [present, used, scores, leverages, predictor, sample @ ..] =
            own.each_mut().map(|output| output.get_mut(rows.clone()).unwrap_or_default());
        Self { present, used, scores, leverages, predictor, sample, influences, rows }
    }

    /// Each coefficient's.
    pub(super) fn influences(&mut self) -> impl Iterator<Item = &mut [V]> {
        self.influences.iter_mut().map(|all| all.get_mut(self.rows.clone()).unwrap_or_default())
    }

    /// The leverages and the influences, which follow from the design.
    pub(super) fn of_design(&mut self) -> impl Iterator<Item = &mut [V]> {
        let influences =
            self.influences.iter_mut().filter_map(|all| all.get_mut(self.rows.clone()));
        influences.chain([&mut *self.leverages])
    }

    /// Writes which rows count, and the linear predictor in the `sound` lanes.
    pub(super) fn write_frame(
        &mut self,
        data: &Data<V>,
        rows: &Rows<V>,
        coefficients: &[V],
        sound: V::Mask,
    ) {
        vectorised!(V, {
            for (out, masks) in [(&mut self.present, &rows.present), (&mut self.used, &rows.used)] {
                for (out, &mask) in out.iter_mut().zip(masks) {
                    *out = indicator(mask);
                }
            }
            if !self.predictor.is_empty() {
                data.predict(coefficients, self.predictor);
                for (out, &present) in self.predictor.iter_mut().zip(&rows.present) {
                    *out = V::select(present & sound, *out, V::splat(f64::NAN));
                }
            }
        })
    }
}

/// Copies `values`, unless nothing reads `out`.
#[inline(always)]
pub(super) fn copy_if_read<V: Copy>(values: &[V], out: &mut [V]) {
    out.copy_from_slice(&values[..out.len()]);
}
