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
use crate::label::Label;
use crate::rows::{ByMethod, Rows, Troubles, by_method_within, messages_within};
use crate::{Hash, Hasher, Malformed, codec, limits};

/// The statistics of some replicates of one cell.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    replicates: u64,
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    outcomes: Vec<OutcomeSummary>,
    failures: Tally,
    warnings: Tally,
    #[serde(skip)]
    by_method: ByMethod<Tally>,
}

/// What the encoding of format 1 has no place for.
#[derive(Serialize, Deserialize)]
pub(crate) struct Trailer {
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    labels: Vec<Label>,
    #[serde(deserialize_with = "codec::by_method")]
    by_method: ByMethod<Tally>,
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

    /// The failures and warnings of single methods.
    pub fn by_method(&self) -> ByMethod<Vec<Counted>> {
        let counts = |own: &Troubles<Tally>| Troubles {
            failures: own.failures.0.clone(),
            warnings: own.warnings.0.clone(),
        };
        self.by_method.iter().map(|(method, own)| (method.clone(), counts(own))).collect()
    }

    /// A hash of the statistics' bits. Failures enter by their number, not their wording.
    pub fn digest(&self) -> Hash {
        let mut hasher = Hasher::new("summary");
        hasher.integer(self.replicates).integer(self.failures.total());
        self.outcomes.iter().for_each(|outcome| outcome.hash_into(&mut hasher));
        for (method, own) in self.by_method.iter().filter(|(_, own)| own.failures.total() > 0) {
            hasher.text(method).integer(own.failures.total());
        }
        hasher.finish()
    }

    pub(crate) fn needs_trailer(&self) -> bool {
        !self.by_method.is_empty() || self.outcomes.iter().any(|outcome| !outcome.label.is_empty())
    }

    pub(crate) fn trailer(&self) -> Trailer {
        let labels = self.outcomes.iter().map(|outcome| outcome.label.clone()).collect();
        Trailer { labels, by_method: self.by_method.clone() }
    }

    pub(crate) fn attach(
        &mut self,
        Trailer { labels, by_method }: Trailer,
    ) -> Result<(), Malformed> {
        Malformed::unless(labels.len() == self.outcomes.len(), "labels of other outcomes")?;
        self.outcomes.iter_mut().zip(labels).for_each(|(outcome, label)| outcome.label = label);
        self.by_method = by_method;
        Ok(())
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
            by_method: by_method_within(&rows.by_method, block, |messages| {
                Tally::of(messages, block.start, replicates)
            }),
        }
    }

    fn merge(&mut self, right: &Self) {
        self.replicates += right.replicates;
        self.failures.merge(&right.failures);
        self.warnings.merge(&right.warnings);
        for (method, more) in &right.by_method {
            let own = self.by_method.entry(method.clone()).or_default();
            own.failures.merge(&more.failures);
            own.warnings.merge(&more.warnings);
        }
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
        codec::check_names(self.outcomes.iter().map(|outcome| (&*outcome.name, &outcome.label)))?;
        let possible = self.outcomes.iter().all(|outcome| outcome.is_possible_for(replicates));
        let failures = self.by_method.values().map(|own| &own.failures).chain([&self.failures]);
        let few = failures.clone().all(|failures| failures.total() <= replicates);
        Malformed::unless(possible && few, "impossible counts")?;
        let warnings = self.by_method.values().map(|own| &own.warnings).chain([&self.warnings]);
        let fits = |counted: &Counted| {
            node.contains(&counted.first_replicate)
                && counted.message.len() <= limits::MESSAGE_BYTES
        };
        let mut messages = failures.chain(warnings).flat_map(|tally| &tally.0);
        Malformed::unless(messages.all(fits), "a misplaced or overlong message")
    }
}
