//! Failures or warnings, counted by message.

use serde::{Deserialize, Serialize};

use crate::rows::Message;
use crate::text::without_numbers;
use crate::{codec, limits};

const OTHERS: &str = "(other messages)";
/// Messages in full, and as many again without their numbers.
const MOST: usize = 2 * limits::DISTINCT_MESSAGES;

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
    #[serde(deserialize_with = "codec::at_most::<_, _, { MOST + 1 }>")] pub(super) Vec<Counted>,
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

    /// Once the tally is full, a new message is counted without its numbers, or else with the rest.
    fn add(&mut self, message: &str, count: u64, first_replicate: u64) {
        if let Some(counted) = self.0.iter_mut().find(|counted| counted.message == message) {
            counted.count = counted.count.saturating_add(count);
            return;
        }
        if self.0.len() >= limits::DISTINCT_MESSAGES && message != OTHERS {
            let shape = without_numbers(message);
            if shape != message {
                return self.add(&shape, count, first_replicate);
            }
            if self.0.len() >= MOST || !shape.contains('#') {
                return self.add(OTHERS, count, first_replicate);
            }
        }
        self.0.push(Counted { message: message.into(), count, first_replicate });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_beyond_the_limit_keep_their_total_by_shape() {
        let text = |i: u64| match i % 3 {
            0 => format!("x1 has gradient {:e}.", -1.0 / (i + 1) as f64),
            _ => format!("step {i} of 9"),
        };
        let messages: Vec<_> = (0..3000).map(|i| Message { replicate: i, text: text(i) }).collect();
        let tally = Tally::of(&messages, 0, 4096);
        assert_eq!(tally.0.len(), limits::DISTINCT_MESSAGES + 2);
        let total = |shape: &str| -> u64 {
            tally.0.iter().filter(|c| without_numbers(&c.message) == shape).map(|c| c.count).sum()
        };
        assert_eq!([total("x1 has gradient #."), total("step # of #")], [1000, 2000]);
    }
}
