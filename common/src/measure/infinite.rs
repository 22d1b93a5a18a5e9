//! Says why figures are undefined when an outcome is infinite in some replicates.

use super::gauge::{self, Gauge};
use crate::summary::OutcomeSummary;
use crate::text::{counted, grouped};

/// The part of an outcome that was infinite.
#[derive(Debug, Clone, Copy)]
pub(super) enum Infinite {
    Value,
    Se,
    Bound,
}

impl Infinite {
    /// The first part of `outcome` that was.
    pub(super) fn of(outcome: &OutcomeSummary) -> Option<Self> {
        let OutcomeSummary { value, min, max, variance, width, .. } = outcome;
        let parts = [
            (Self::Value, value.count > 0 && (min.is_infinite() || max.is_infinite())),
            (Self::Se, !variance.mean.is_finite()),
            (Self::Bound, !width.mean.is_finite()),
        ];
        parts.into_iter().find_map(|(part, infinite)| infinite.then_some(part))
    }

    /// Gives the share of replicates in which it was.
    pub(super) fn gauge(self) -> Box<dyn Gauge> {
        gauge::infinite(match self {
            Self::Value => |outcome| [&outcome.value, &[]],
            Self::Se => |outcome| [&outcome.se, &[]],
            Self::Bound => |outcome| [&outcome.lower, &outcome.upper],
        })
    }

    /// `count` is unknown when the rows were not read.
    pub(super) fn notice(self, outcome: &str, count: Option<u64>, replicates: u64) -> String {
        let (what, measures) = match self {
            Self::Value => ("", "the measures that average it are"),
            Self::Se => ("the standard error of ", "its model_se and width are"),
            Self::Bound => ("the interval of ", "its width is"),
        };
        let how_often = match count {
            Some(count) => format!("{} of {}", grouped(count), counted(replicates, "replicate")),
            None => "some replicates (`keep_rows = true` would count them)".into(),
        };
        format!("{what}`{outcome}` is infinite in {how_often}, so {measures} infinite or undefined")
    }
}
