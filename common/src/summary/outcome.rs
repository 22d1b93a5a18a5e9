//! The mergeable statistics of one outcome.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::moments::{Moments, Share};
use crate::Hasher;
use crate::label::Label;

/// All that the measures of one outcome need, except quantiles.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutcomeSummary {
    pub(crate) name: Arc<str>,
    pub(crate) fixed_truth: Option<f64>,
    pub(crate) value: Moments<4>,
    pub(crate) min: f64,
    pub(crate) max: f64,
    /// Of estimate minus truth, when the truth comes replicate by replicate.
    pub(crate) error: Moments<4>,
    /// Of the squared standard error.
    pub(crate) variance: Moments<2>,
    pub(crate) width: Moments<2>,
    pub(crate) rate: Share,
    pub(crate) coverage: Share,
    pub(crate) power: Share,
    #[serde(skip)]
    pub(crate) label: Label,
}

impl OutcomeSummary {
    /// The outcome's name.
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    /// What its rows declared.
    pub fn label(&self) -> &Label {
        &self.label
    }

    /// Whether some replicate has both an estimate and its truth.
    pub(crate) fn has_errors(&self) -> bool {
        self.error.count > 0 || (self.fixed_truth.is_some() && self.value.count > 0)
    }

    pub(super) fn merge(&mut self, right: &Self) {
        self.label.fill_from(&right.label);
        self.value = self.value.merge(right.value);
        self.min = self.min.min(right.min);
        self.max = self.max.max(right.max);
        self.error = self.error.merge(right.error);
        self.variance = self.variance.merge(right.variance);
        self.width = self.width.merge(right.width);
        self.rate = self.rate.merge(right.rate);
        self.coverage = self.coverage.merge(right.coverage);
        self.power = self.power.merge(right.power);
    }

    /// Whether so many replicates could have given these counts.
    pub(super) fn is_possible_for(&self, replicates: u64) -> bool {
        let counts = [self.value.count, self.error.count, self.variance.count, self.width.count];
        let possible = |share: Share| share.hits <= share.count && share.count <= replicates;
        counts.into_iter().all(|count| count <= replicates)
            && [self.rate, self.coverage, self.power].into_iter().all(possible)
    }

    pub(super) fn hash_into(&self, hasher: &mut Hasher) {
        hasher.text(&self.name).floats(&[self.fixed_truth.unwrap_or(f64::NAN), self.min, self.max]);
        self.value.hash_into(hasher);
        self.error.hash_into(hasher);
        self.variance.hash_into(hasher);
        self.width.hash_into(hasher);
        for share in [self.rate, self.coverage, self.power] {
            hasher.integer(share.count).integer(share.hits);
        }
    }
}
