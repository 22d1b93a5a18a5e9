//! Waiting between attempts to reconnect.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

const FIRST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(4);

/// Doubling delays with jitter, so that a thousand workers do not return in step.
#[derive(Debug, Default)]
pub struct Backoff {
    attempts: u32,
}

impl Backoff {
    /// Whether nothing has failed since this was made.
    pub fn is_fresh(&self) -> bool {
        self.attempts == 0
    }

    /// Sleeps for the next delay.
    pub async fn wait(&mut self) {
        let ceiling = FIRST.saturating_mul(1 << self.attempts.min(16)).min(LONGEST);
        let jitter = RandomState::new().hash_one(self.attempts) as f64 / u64::MAX as f64;
        self.attempts = self.attempts.saturating_add(1);
        tokio::time::sleep(ceiling.mul_f64(0.5 + 0.5 * jitter)).await;
    }
}
