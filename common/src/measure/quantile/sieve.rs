//! Splits a range of keys into smaller ones, in one pass and in fixed memory.

/// Few enough pivots to stay in the fastest caches; they shrink a bucket a thousandfold.
const MOST_PIVOTS: usize = 1024;
const FEWEST_PIVOTS: usize = 4;

/// The keys `first..=last`, and how many values have them.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    pub(super) first: u64,
    pub(super) last: u64,
    pub(super) count: u64,
}

/// Keeps a bucket's keys while it has room, and then only counts them between edges.
#[derive(Default)]
pub(super) struct Sieve {
    /// How many keys it keeps before it turns to counting.
    room: usize,
    /// The memory that it will have needed by the end.
    words: usize,
    /// The keys so far; once counting, the first key of each part but the lowest.
    keys: Vec<u64>,
    /// Empty until it counts.
    counts: Vec<u64>,
}

impl Sieve {
    /// A sieve for `count` keys that takes about `words` of memory at most.
    pub(super) fn new(count: u64, words: usize) -> Self {
        let pivots = (words / 4).clamp(FEWEST_PIVOTS, MOST_PIVOTS);
        let (room, words) = match count <= words.max(4 * pivots) as u64 {
            true => (count as usize, count as usize),
            false => (pivots, 4 * pivots),
        };
        Self { room, words, keys: Vec::with_capacity(room), counts: Vec::new() }
    }

    pub(super) fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub(super) fn add(&mut self, key: u64, bucket: &Bucket) {
        if self.counts.is_empty() {
            if self.keys.len() < self.room {
                return self.keys.push(key);
            }
            self.start_counting(bucket);
        }
        self.count(key);
    }

    /// How many keys were added.
    pub(super) fn seen(&self) -> u64 {
        if self.counts.is_empty() { self.keys.len() as u64 } else { self.counts.iter().sum() }
    }

    /// Gives the parts of `bucket`, ascending.
    pub(super) fn split(mut self, bucket: &Bucket, mut part: impl FnMut(Bucket)) {
        if self.counts.is_empty() {
            self.keys.sort_unstable();
            for ties in self.keys.chunk_by(|a, b| a == b) {
                part(Bucket { first: ties[0], last: ties[0], count: ties.len() as u64 });
            }
        }
        for (i, &count) in self.counts.iter().enumerate() {
            let first = i.checked_sub(1).map_or(bucket.first, |edge| self.keys[edge]);
            let last = self.keys.get(i).map_or(bucket.last, |edge| edge - 1);
            part(Bucket { first, last, count });
        }
    }

    fn count(&mut self, key: u64) {
        self.counts[self.keys.partition_point(|&edge| edge <= key)] += 1;
    }

    /// Replicates are independent, so the first keys are a fair sample and make edges of equal
    /// mass. Evenly spaced edges join them, to make sure of progress when they are not.
    #[cold]
    fn start_counting(&mut self, bucket: &Bucket) {
        let mut sample = std::mem::take(&mut self.keys);
        sample.sort_unstable();
        let pivots = sample.len().clamp(FEWEST_PIVOTS, MOST_PIVOTS);
        let mut edges = Vec::with_capacity(2 * pivots);
        for ties in sample.chunk_by(|a, b| a == b).take(pivots) {
            edges.push(ties[0]);
            // A repeated key gets a part to itself, which settles any rank within it.
            edges.extend(ties.get(1).map(|key| key.saturating_add(1)));
        }
        let step = (bucket.last - bucket.first) / pivots as u64 + 1;
        edges.extend((1..pivots as u64).map(|i| bucket.first.saturating_add(i * step)));
        edges.retain(|&edge| bucket.first < edge && edge <= bucket.last);
        edges.sort_unstable();
        edges.dedup();
        self.counts = vec![0; edges.len() + 1];
        self.keys = edges;
        sample.into_iter().for_each(|key| self.count(key));
    }
}
