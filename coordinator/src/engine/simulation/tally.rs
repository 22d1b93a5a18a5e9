//! How often each thing happened, to show that the seeds reach it.

use std::collections::BTreeMap;

#[derive(Debug, Default)]
pub(super) struct Tally(BTreeMap<&'static str, u64>);

impl Tally {
    pub(super) fn count(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }

    pub(super) fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(what, count)| *self.0.entry(what).or_default() += count);
    }

    pub(super) fn assert_every_fault_occurred(&self) {
        let expected = [
            "lost",
            "late",
            "duplicated",
            "worker crash",
            "worker freeze",
            "worker leaves",
            "coordinator crash",
            "uncommitted results lost",
            "cancel",
            "result refused",
            "lie",
            "exclusion",
            "referee",
            "judgement",
            "silent worker dropped",
            "second lease",
            "stopped early",
        ];
        for what in expected {
            assert!(self.0.contains_key(what), "no seed had: {what}");
        }
    }
}
