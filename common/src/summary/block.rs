//! Summarises the columns of one aligned block of replicates.

use std::ops::Range;

use super::OutcomeSummary;
use super::moments::{Moments, Share};
use crate::rows::{Outcome, Rows};

/// The summary of `outcome` over `block`, a range whose length is a power of two.
pub(super) fn summarise(rows: &Rows, outcome: &Outcome, block: &Range<u64>) -> OutcomeSummary {
    let [value, flag, se, lower, upper, truth] =
        outcome.columns().map(|column| rows.within(column, block));
    let bounds = || lower.iter().zip(upper).map(|(&lower, &upper)| (lower, upper));
    let truth_at = |i: usize| outcome.fixed_truth.or(truth.get(i).copied()).unwrap_or(f64::NAN);
    let known = |values: &[f64]| values.iter().all(|value| !value.is_nan());
    OutcomeSummary {
        name: outcome.name.clone(),
        fixed_truth: outcome.fixed_truth,
        value: tree(0..value.len(), &|i| value[i]),
        // Adding zero turns -0 into 0, whose order differs between CPUs.
        min: value.iter().fold(f64::INFINITY, |low, &x| low.min(x)) + 0.0,
        max: value.iter().fold(f64::NEG_INFINITY, |high, &x| high.max(x)) + 0.0,
        error: tree(0..value.len().min(truth.len()), &|i| value[i] - truth[i]),
        variance: tree(0..se.len(), &|i| se[i] * se[i]),
        width: tree(0..lower.len().min(upper.len()), &|i| upper[i] - lower[i]),
        rate: share(flag.iter().map(|&flag| (!flag.is_nan(), flag == 1.0))),
        coverage: share(bounds().enumerate().map(|(i, (lower, upper))| {
            let truth = truth_at(i);
            (known(&[lower, upper, truth]), lower <= truth && truth <= upper)
        })),
        power: share(bounds().map(|(l, u)| (known(&[l, u]), l > 0.0 || u < 0.0))),
    }
}

fn tree<const ORDER: usize>(range: Range<usize>, at: &impl Fn(usize) -> f64) -> Moments<ORDER> {
    let middle = range.start + range.len() / 2;
    match range.len() {
        0 => Moments::default(),
        1 => Moments::of(at(range.start)),
        _ => tree(range.start..middle, at).merge(tree(middle..range.end, at)),
    }
}

/// Takes, for each replicate, whether it can tell and what it tells.
fn share(answers: impl Iterator<Item = (bool, bool)>) -> Share {
    answers.fold(Share::default(), |share, (known, hit)| {
        share.merge(Share { count: known.into(), hits: (known && hit).into() })
    })
}
