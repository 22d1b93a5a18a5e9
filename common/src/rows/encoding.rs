//! The stored form of rows, and their fingerprint.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ByMethod, Message, Outcome, Rows};
use crate::label::Label;
use crate::{Hash, Hasher, Malformed, codec, limits};

/// What format 1 has no place for. Rows that have none of it have no trailer.
#[derive(Serialize, Deserialize)]
struct Trailer {
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::OUTCOMES }>")]
    outcomes: Vec<Further>,
    #[serde(deserialize_with = "codec::by_method")]
    by_method: ByMethod<Vec<Message>>,
}

/// An outcome's `label`, `p`, `statistic` and `alone`.
type Further = (Label, Vec<f64>, Vec<f64>, Vec<(u64, Arc<str>)>);

impl Rows {
    /// A hash of every number, and of which replicates failed. The wording of messages is left
    /// out, since it can differ between machines that agree on the numbers.
    pub fn fingerprint(&self) -> Hash {
        let mut hasher = Hasher::new("rows");
        for outcome in &self.outcomes {
            hasher.text(&outcome.name);
            for column in outcome.columns() {
                hasher.floats(column);
            }
            if outcome.has_test_columns() {
                hasher.text("test").floats(&outcome.p).floats(&outcome.statistic);
            }
        }
        for failure in &self.failures {
            hasher.integer(failure.replicate);
        }
        for (method, own) in &self.by_method {
            for failure in &own.failures {
                hasher.text(method).integer(failure.replicate);
            }
        }
        hasher.finish()
    }

    /// The form in which rows are sent and stored.
    pub fn encode(&self) -> Vec<u8> {
        let is_new = |outcome: &Outcome| {
            outcome.has_test_columns() || !outcome.label.is_empty() || !outcome.alone.is_empty()
        };
        let needed = !self.by_method.is_empty() || self.outcomes.iter().any(is_new);
        // The fields of a `Trailer`, borrowed.
        let trailer = needed.then(|| {
            let outcomes = self.outcomes.iter().map(|o| (&o.label, &o.p, &o.statistic, &o.alone));
            (outcomes.collect::<Vec<_>>(), &self.by_method)
        });
        codec::encode(self, trailer)
    }

    /// Reads [`Self::encode`]'s form, trusting none of it.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let (mut rows, trailer): (Self, _) = codec::decode(bytes)?;
        if let Some(Trailer { outcomes, by_method }) = trailer {
            Malformed::unless(outcomes.len() == rows.outcomes.len(), "a trailer of other rows")?;
            for (outcome, more) in rows.outcomes.iter_mut().zip(outcomes) {
                (outcome.label, outcome.p, outcome.statistic, outcome.alone) = more;
            }
            rows.by_method = by_method;
        }
        rows.check().map(|()| rows)
    }

    fn check(&self) -> Result<(), Malformed> {
        let end = self.start.checked_add(self.len as u64);
        Malformed::unless(
            end.is_some_and(|end| end <= limits::REPLICATES),
            "rows past the last replicate",
        )?;
        codec::check_names(self.outcomes.iter().map(|outcome| (&*outcome.name, &outcome.label)))?;
        let whole = |column: &Vec<f64>| column.is_empty() || column.len() == self.len;
        Malformed::unless(
            self.outcomes.iter().flat_map(Outcome::all_columns).all(whole),
            "ragged columns",
        )?;
        let named = |Outcome { alone, .. }: &Outcome| {
            alone.is_sorted_by_key(|&(from, _)| from)
                && alone.iter().all(|(_, name)| name.len() <= limits::NAME_BYTES)
        };
        Malformed::unless(self.outcomes.iter().all(named), "a misplaced or overlong element")?;
        let fits = |message: &Message| {
            self.range().contains(&message.replicate) && message.text.len() <= limits::MESSAGE_BYTES
        };
        let valid = |messages: &Vec<Message>| {
            messages.is_sorted_by_key(|message| message.replicate) && messages.iter().all(fits)
        };
        Malformed::unless(self.message_lists().all(valid), "a misplaced or overlong message")
    }
}

impl Outcome {
    fn has_test_columns(&self) -> bool {
        !(self.p.is_empty() && self.statistic.is_empty())
    }
}
