//! The rules that turn a record into an outcome's columns, for every kind of model.

use std::collections::HashMap;
use std::ops::Range;

use super::Outcome;
use crate::distribution::t_critical;

/// Welch's degrees of freedom never repeat, so remembering more would gain nothing.
const REMEMBERED_DFS: usize = 1_000;

/// What one replicate says about one outcome. `None` is a field not given, and NaN one that is
/// given as missing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Record {
    /// The estimate, or a plain number.
    pub estimate: Option<f64>,
    /// Its standard error. Without bounds, it gives the interval.
    pub se: Option<f64>,
    /// The degrees of freedom of that interval; the normal is used without them.
    pub df: Option<f64>,
    /// The interval's lower bound.
    pub lower: Option<f64>,
    /// Its upper bound.
    pub upper: Option<f64>,
    /// What is estimated.
    pub truth: Option<f64>,
    /// A test's p-value.
    pub p: Option<f64>,
    /// The test's statistic.
    pub statistic: Option<f64>,
}

/// Why a record cannot be right. It prints as what the outcome "has".
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// The standard error is below 0.
    #[error("a negative `se`")]
    NegativeSe,
    /// The p-value is no probability.
    #[error("a `p` outside [0, 1]; give the p-value as `p`, and anything else as `statistic`")]
    ImpossibleP,
}

impl Record {
    /// What is wrong with it, if anything.
    #[inline]
    pub fn flaw(&self) -> Option<Flaw> {
        if self.se.is_some_and(|se| se < 0.0) {
            return Some(Flaw::NegativeSe);
        }
        self.p.filter(|p| !p.is_nan() && !(0.0..=1.0).contains(p)).map(|_| Flaw::ImpossibleP)
    }
}

/// Derives intervals and rejections at one level alpha.
#[derive(Debug, Clone)]
pub struct Recorder {
    alpha: f64,
    /// Critical values of t take microseconds each. They are kept by the bits of their `df`.
    critical: HashMap<u64, f64>,
    last: Option<(u64, f64)>,
}

impl Recorder {
    /// For tests of size `alpha`, and intervals of level 1 - `alpha`.
    pub fn new(alpha: f64) -> Self {
        Self { alpha, critical: HashMap::new(), last: None }
    }

    /// What `record` puts in each of [`Outcome::all_columns`].
    #[inline(always)]
    pub fn entries(&mut self, record: &Record) -> [Option<f64>; 8] {
        let Record { estimate, se, df, lower, upper, truth, p, statistic } = *record;
        let [estimate, se, lower, upper] = match (estimate, se, lower.or(upper)) {
            // A missing value does not tell whether the outcome is a number or a boolean.
            (Some(estimate), None, None) if estimate.is_nan() => [None; 4],
            (Some(estimate), Some(se), None) => {
                let [lower, upper] = self.interval(estimate, se, df.unwrap_or(f64::INFINITY));
                [estimate, se, lower, upper].map(Some)
            }
            _ => [estimate, se, lower, upper],
        };
        [estimate, p.map(|p| self.rejection(p)), se, lower, upper, truth, p, statistic]
    }

    /// For models that write whole columns: fills `lower` and `upper` at the places `rows` from
    /// `value` and `se`. `df` is asked by place, and is infinite for the normal.
    pub fn fill_intervals(
        &mut self,
        outcome: &mut Outcome,
        rows: Range<usize>,
        df: impl Fn(usize) -> f64,
    ) {
        for at in rows {
            [outcome.lower[at], outcome.upper[at]] =
                self.interval(outcome.value[at], outcome.se[at], df(at));
        }
    }

    /// For models that write whole columns: fills `flag` from `p`, if the outcome has one.
    pub fn fill_rejections(&self, outcome: &mut Outcome) {
        for (flag, &p) in outcome.flag.iter_mut().zip(&outcome.p) {
            *flag = self.rejection(p);
        }
    }

    /// How many standard errors an interval reaches each way, on `df` degrees of freedom.
    pub fn critical(&mut self, df: f64) -> f64 {
        let key = df.to_bits();
        if let Some((_, critical)) = self.last.filter(|&(last, _)| last == key) {
            return critical;
        }
        if self.critical.len() > REMEMBERED_DFS {
            self.critical.clear();
        }
        let upper_tail = self.alpha / 2.0;
        let critical = *self.critical.entry(key).or_insert_with(|| t_critical(df, upper_tail));
        self.last = Some((key, critical));
        critical
    }

    fn interval(&mut self, estimate: f64, se: f64, df: f64) -> [f64; 2] {
        let half_width = self.critical(df) * se;
        [estimate - half_width, estimate + half_width]
    }

    #[inline]
    fn rejection(&self, p: f64) -> f64 {
        if p.is_nan() { f64::NAN } else { f64::from(p <= self.alpha) }
    }
}
