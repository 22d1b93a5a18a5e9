//! How fast a run has been going.

use std::collections::VecDeque;
use std::time::Duration;

/// The rate is that of about the last minute, so that it follows workers coming and going.
const WINDOW: Duration = Duration::from_secs(60);
const SAMPLE_INTERVAL: Duration = Duration::from_secs(1);
/// Slow replicates stretch the window until it spans this many samples.
const FEWEST_SAMPLES: usize = 10;

/// When a run had how many replicates done, oldest first.
#[derive(Debug, Default)]
pub(super) struct Outlook(VecDeque<(Duration, u64)>);

impl Outlook {
    /// Forgets the past, as when the run has had no worker.
    pub(super) fn restart(&mut self, now: Duration, done: u64) {
        self.0.clear();
        self.0.push_back((now, done));
    }

    pub(super) fn observe(&mut self, now: Duration, done: u64) {
        let Some(&(at, before)) = self.0.back() else { return self.restart(now, done) };
        if done < before {
            // `[stop]` has discarded replicates, which took time to compute all the same.
            self.0.iter_mut().for_each(|(_, then)| *then = then.saturating_sub(before - done));
        } else if done > before && now - at >= SAMPLE_INTERVAL {
            self.0.push_back((now, done));
        }
        while self.0.len() > FEWEST_SAMPLES && now - self.0[0].0 > WINDOW {
            self.0.pop_front();
        }
    }

    /// Replicates a second, once there is something to go by.
    pub(super) fn rate(&self, now: Duration, done: u64) -> Option<f64> {
        let &(since, before) = self.0.front()?;
        (done > before && now > since).then(|| (done - before) as f64 / (now - since).as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rate_after(seconds: u64, done_at: impl Fn(u64) -> u64) -> Option<f64> {
        let mut outlook = Outlook::default();
        (0..=seconds).for_each(|at| outlook.observe(Duration::from_secs(at), done_at(at)));
        outlook.rate(Duration::from_secs(seconds), done_at(seconds))
    }

    #[test]
    fn replicates_that_were_reused_are_no_part_of_the_rate() {
        assert_eq!(rate_after(5, |_| 1_000_000), None);
        assert_eq!(rate_after(5, |at| 1_000_000 + 7 * at), Some(7.0));
    }

    #[test]
    fn the_rate_follows_a_change_within_a_minute() {
        assert_eq!(rate_after(160, |at| at + 9 * at.saturating_sub(100)), Some(10.0));
    }

    #[test]
    fn replicates_of_an_hour_have_a_rate() {
        assert_eq!(rate_after(20 * 3_600, |at| at / 3_600), Some(1.0 / 3_600.0));
    }
}
