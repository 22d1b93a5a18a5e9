//! Finds order statistics by narrowing, pass after pass, the windows that hold them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::sieve::{Bucket, Sieve};
use super::{Sample, Scan};

/// Some order statistics of one outcome.
pub(super) struct OrderStatistics {
    name: Arc<str>,
    /// Ascending, from 0.
    ranks: Vec<u64>,
    /// The value at each of `ranks`; NaN until it is found.
    values: Vec<f64>,
    /// Where those not yet found lie: disjoint and ascending.
    windows: Vec<Window>,
}

/// A range of keys known to hold some of the ranks.
struct Window {
    bucket: Bucket,
    /// How many of the outcome's values lie below it.
    below: u64,
    sieve: Sieve,
}

/// Finds all the `statistics`, holding about `words` numbers at a time.
pub(super) fn select<E>(
    statistics: &mut [OrderStatistics],
    words: usize,
    scan: &mut Scan<'_, E>,
) -> Result<(), E> {
    let places: HashMap<_, usize> = statistics.iter().map(|s| s.name.clone()).zip(0..).collect();
    // Every pass at least halves each window, so this ends whatever the rows are.
    while statistics.iter().any(|statistics| !statistics.windows.is_empty()) {
        share_memory(statistics, words);
        scan(&mut |rows| {
            for outcome in &rows.outcomes {
                if let Some(&place) = places.get(&outcome.name) {
                    statistics[place].observe(&outcome.value);
                }
            }
        })?;
        statistics.iter_mut().for_each(OrderStatistics::narrow);
    }
    Ok(())
}

/// Gives the windows equal shares, the small ones leaving to the others what they do not need.
fn share_memory(statistics: &mut [OrderStatistics], mut words: usize) {
    let mut windows: Vec<_> = statistics.iter_mut().flat_map(|s| &mut s.windows).collect();
    windows.sort_unstable_by_key(|window| window.bucket.count);
    let sharers = (1..=windows.len()).rev();
    for (window, sharers) in windows.into_iter().zip(sharers) {
        window.sieve = Sieve::new(window.bucket.count, words / sharers);
        words = words.saturating_sub(window.sieve.words());
    }
}

impl OrderStatistics {
    pub(super) fn wanted(sample: &Sample, ranks: Vec<u64>) -> Self {
        let values = vec![f64::NAN; ranks.len()];
        let mut wanted = Self { name: sample.name.clone(), ranks, values, windows: Vec::new() };
        let (first, last) = (key(sample.min), key(sample.max));
        wanted.search(Bucket { first, last, count: sample.count }, 0);
        wanted
    }

    /// The value at one of the ranks wanted; NaN if it was not found.
    pub(super) fn at(&self, rank: u64) -> f64 {
        self.ranks.binary_search(&rank).map_or(f64::NAN, |place| self.values[place])
    }

    fn observe(&mut self, values: &[f64]) {
        if self.windows.is_empty() {
            return;
        }
        for key in values.iter().filter(|value| !value.is_nan()).map(|&value| key(value)) {
            let place = self.windows.partition_point(|window| window.bucket.last < key);
            if let Some(window) = self.windows.get_mut(place).filter(|w| w.bucket.first <= key) {
                window.sieve.add(key, &window.bucket);
            }
        }
    }

    /// After a pass, reads off the ranks of windows that were kept whole, and splits the others.
    fn narrow(&mut self) {
        for Window { bucket, mut below, sieve } in std::mem::take(&mut self.windows) {
            if sieve.seen() != bucket.count {
                continue;
            }
            sieve.split(&bucket, |part| {
                self.search(part, below);
                below += part.count;
            });
        }
    }

    /// Settles the ranks within `bucket` if its values are all equal, or else opens a window.
    fn search(&mut self, bucket: Bucket, below: u64) {
        let places = self.places(below..below.saturating_add(bucket.count));
        if bucket.first == bucket.last {
            self.values[places].fill(value(bucket.first));
        } else if !places.is_empty() {
            self.windows.push(Window { bucket, below, sieve: Sieve::default() });
        }
    }

    fn places(&self, ranks: Range<u64>) -> Range<usize> {
        let before = |rank| self.ranks.partition_point(|&wanted| wanted < rank);
        before(ranks.start)..before(ranks.end)
    }
}

const SIGN: u64 = 1 << 63;

/// An integer that sorts as `value` does. Adding zero turns -0 into 0.
fn key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

fn value(key: u64) -> f64 {
    f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN })
}
