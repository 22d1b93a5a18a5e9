//! Mergeable statistics, and the fixed tree that they merge along.

mod block;
pub(crate) mod moments;
mod outcome;
mod tally;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use self::outcome::OutcomeSummary;
pub use self::tally::Counted;
use self::tally::Tally;
pub use self::tree::{Forest, nodes};
use crate::rows::{Rows, messages_within};
use crate::{Hash, Hasher, Malformed, codec, limits};

/// The statistics of some replicates of one cell.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    replicates: u64,
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    outcomes: Vec<OutcomeSummary>,
    failures: Tally,
    warnings: Tally,
}

impl Summary {
    /// The summary of all of `rows`.
    pub fn of(rows: &Rows) -> Self {
        let mut forest = Forest::default();
        forest.add_rows(rows);
        forest.total()
    }

    /// How many replicates were summarised, failed ones included.
    pub fn replicates(&self) -> u64 {
        self.replicates
    }

    /// The outcomes, in the order in which the replicates first gave them.
    pub fn outcomes(&self) -> &[OutcomeSummary] {
        &self.outcomes
    }

    /// Why replicates failed.
    pub fn failures(&self) -> &[Counted] {
        &self.failures.0
    }

    /// What replicates warned of.
    pub fn warnings(&self) -> &[Counted] {
        &self.warnings.0
    }

    /// A hash of the statistics' bits. Failures enter by their number, not their wording.
    pub fn digest(&self) -> Hash {
        let mut hasher = Hasher::new("summary");
        hasher.integer(self.replicates).integer(self.failures.total());
        self.outcomes.iter().for_each(|outcome| outcome.hash_into(&mut hasher));
        hasher.finish()
    }

    fn of_block(rows: &Rows, block: &Range<u64>) -> Self {
        let replicates = block.end - block.start;
        let given = rows.outcomes.iter().filter(|outcome| outcome.first_replicate < block.end);
        let tally = |messages| Tally::of(messages_within(messages, block), block.start, replicates);
        Self {
            replicates,
            outcomes: given.map(|outcome| block::summarise(rows, outcome, block)).collect(),
            failures: tally(&rows.failures),
            warnings: tally(&rows.warnings),
        }
    }

    fn merge(&mut self, right: &Self) {
        self.replicates += right.replicates;
        self.failures.merge(&right.failures);
        self.warnings.merge(&right.warnings);
        let pairs = self.outcomes.iter_mut().zip(&right.outcomes);
        let aligned = pairs.take_while(|(a, b)| a.name == b.name).map(|(a, b)| a.merge(b)).count();
        if aligned == right.outcomes.len() {
            return;
        }
        // Scripts may give their outcomes in any order, and not always all of them.
        let names = self.outcomes.iter().map(|outcome| outcome.name.clone());
        let places: HashMap<_, _> = names.zip(0..).skip(aligned).collect();
        for outcome in &right.outcomes[aligned..] {
            match places.get(&outcome.name) {
                Some(&place) => OutcomeSummary::merge(&mut self.outcomes[place], outcome),
                None => self.outcomes.push(outcome.clone()),
            }
        }
    }

    /// Checks a decoded summary against the node that it claims to describe.
    pub(crate) fn check(&self, node: &Range<u64>) -> Result<(), Malformed> {
        let replicates = node.end - node.start;
        Malformed::unless(self.replicates == replicates, "a summary of other replicates")?;
        codec::check_names(self.outcomes.iter().map(|outcome| &*outcome.name))?;
        let possible = self.outcomes.iter().all(|outcome| outcome.is_possible_for(replicates));
        Malformed::unless(possible && self.failures.total() <= replicates, "impossible counts")?;
        let fits = |counted: &Counted| {
            node.contains(&counted.first_replicate)
                && counted.message.len() <= limits::MESSAGE_BYTES
        };
        let mut messages = self.failures().iter().chain(self.warnings());
        Malformed::unless(messages.all(fits), "a misplaced or overlong message")
    }
}
