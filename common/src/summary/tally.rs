//! Failures or warnings, counted by message.

use serde::{Deserialize, Serialize};

use crate::rows::Message;
use crate::{codec, limits};

const OTHERS: &str = "(other messages)";

/// How often one message came.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counted {
    /// The text.
    pub message: String,
    /// How many replicates gave it.
    pub count: u64,
    /// The first of them.
    pub first_replicate: u64,
}

/// Messages in the order of their first replicate.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally(
    #[serde(deserialize_with = "codec::at_most::<_, _, { limits::DISTINCT_MESSAGES + 1 }>")]
    pub(super) Vec<Counted>,
);

impl Tally {
    /// Counts the messages of the block of `len` replicates from `start`. It follows the merge
    /// tree, so that which messages overflow the limit does not depend on the portions.
    pub(super) fn of(messages: &[Message], start: u64, len: u64) -> Self {
        let mut tally = Self::default();
        if messages.len() <= limits::DISTINCT_MESSAGES || len == 1 {
            messages.iter().for_each(|message| tally.add(&message.text, 1, message.replicate));
        } else {
            let half = len / 2;
            let split = messages.partition_point(|message| message.replicate < start + half);
            tally = Self::of(&messages[..split], start, half);
            tally.merge(&Self::of(&messages[split..], start + half, half));
        }
        tally
    }

    pub(super) fn merge(&mut self, right: &Self) {
        for counted in &right.0 {
            self.add(&counted.message, counted.count, counted.first_replicate);
        }
    }

    pub(super) fn total(&self) -> u64 {
        self.0.iter().fold(0, |total, counted| total.saturating_add(counted.count))
    }

    fn add(&mut self, message: &str, count: u64, first_replicate: u64) {
        let full = self.0.len() >= limits::DISTINCT_MESSAGES;
        match self.0.iter_mut().find(|counted| counted.message == message) {
            Some(counted) => counted.count = counted.count.saturating_add(count),
            None if full && message != OTHERS => self.add(OTHERS, count, first_replicate),
            None => self.0.push(Counted { message: message.into(), count, first_replicate }),
        }
    }
}
