//! Which failures may be the interpreter's doing, and are tried again in a fresh one.

use std::collections::BTreeSet;

/// Each costs a new interpreter, so after this many a model's failures are taken at its word.
const MOST_CONFIRMED: usize = 3;

#[derive(Default)]
pub(super) struct Retries {
    /// Whether any new kind of failure is doubted, or only running out of memory and the like.
    pub(super) doubting: bool,
    /// Whether a fresh interpreter has run out too. Another machine might not.
    pub(super) exhausted: bool,
    /// The kinds of failure that a fresh interpreter has given.
    confirmed: BTreeSet<String>,
}

impl Retries {
    /// Whether a failure must be tried again before it counts.
    pub(super) fn wants_fresh(&mut self, message: &str, exhausted: bool, fresh: bool) -> bool {
        let is_new =
            self.confirmed.len() < MOST_CONFIRMED && !self.confirmed.contains(&gist(message));
        if fresh && is_new {
            self.confirmed.insert(gist(message));
        }
        self.exhausted |= fresh && exhausted;
        !fresh && (exhausted || (self.doubting && is_new))
    }
}

/// A message without the numbers that differ from one replicate to the next.
fn gist(message: &str) -> String {
    message.chars().filter(|c| c.is_alphabetic()).take(60).collect()
}
