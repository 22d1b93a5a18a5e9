//! Central moments that merge, after Chan, Golub and LeVeque (1979) and Pébay (2008).

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use crate::Hasher;

/// The count, mean and sums of powers of deviations of some numbers, up to `ORDER` 2 or 4.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Packed", into = "Packed")]
pub(crate) struct Moments<const ORDER: usize> {
    pub(crate) count: u64,
    pub(crate) mean: f64,
    /// The sum of squared deviations from the mean.
    pub(crate) m2: f64,
    pub(crate) m3: f64,
    pub(crate) m4: f64,
}

impl<const ORDER: usize> Moments<ORDER> {
    /// The moments of one number; of none if it is missing.
    pub(crate) fn of(value: f64) -> Self {
        let none = Self::default();
        if value.is_nan() { none } else { Self { count: 1, mean: value, ..none } }
    }

    /// The moments of `self`'s numbers and `right`'s together.
    pub(crate) fn merge(self, right: Self) -> Self {
        match (self.count, right.count) {
            (_, 0) => self,
            (0, _) => right,
            (a, b) if a == b => self.merge_halves(right),
            _ => self.merge_unequal(right),
        }
    }

    /// Nearly every merge is of equal halves, and that needs no division.
    #[inline(always)]
    fn merge_halves(self, right: Self) -> Self {
        let (a, b, count) = (self, right, 2 * self.count);
        let h = 0.5 * (b.mean - a.mean);
        let (h2, within) = (h * h, a.m2 + b.m2);
        let between = h2 * count as f64;
        let mut merged = Self { count, mean: a.mean + h, m2: within + between, m3: 0.0, m4: 0.0 };
        if ORDER == 4 {
            merged.m3 = (a.m3 + b.m3) + 3.0 * h * (b.m2 - a.m2);
            merged.m4 = (a.m4 + b.m4) + h2 * (between + 6.0 * within) + 4.0 * h * (b.m3 - a.m3);
        }
        merged
    }

    fn merge_unequal(self, right: Self) -> Self {
        let (a, b, count) = (self, right, self.count + right.count);
        let (n_a, n_b) = (a.count as f64, b.count as f64);
        // Each part's mean, as a deviation from the mean of the whole.
        let gap = (b.mean - a.mean) / count as f64;
        let (d_a, d_b) = (-gap * n_b, gap * n_a);
        let [a2, a3, a4] = a.about(d_a);
        let [b2, b3, b4] = b.about(d_b);
        let (m3, m4) = if ORDER == 4 { (a3 + b3, a4 + b4) } else { (0.0, 0.0) };
        Self { count, mean: a.mean - d_a, m2: a2 + b2, m3, m4 }
    }

    /// The sums of the second, third and fourth powers of (deviation + `d`).
    fn about(self, d: f64) -> [f64; 3] {
        let shift = self.count as f64 * d * d;
        [
            self.m2 + shift,
            self.m3 + d * (3.0 * self.m2 + shift),
            self.m4 + d * (4.0 * self.m3 + d * (6.0 * self.m2 + shift)),
        ]
    }

    pub(crate) fn hash_into(&self, hasher: &mut Hasher) {
        hasher.integer(self.count).floats(&[self.mean, self.m2, self.m3, self.m4]);
    }
}

/// Most outcomes lack most moments, and those then take one byte.
type Packed = Option<(NonZeroU64, [f64; 4])>;

impl<const ORDER: usize> From<Moments<ORDER>> for Packed {
    fn from(Moments { count, mean, m2, m3, m4 }: Moments<ORDER>) -> Self {
        NonZeroU64::new(count).map(|count| (count, [mean, m2, m3, m4]))
    }
}

impl<const ORDER: usize> From<Packed> for Moments<ORDER> {
    fn from(packed: Packed) -> Self {
        let Some((count, [mean, m2, m3, m4])) = packed else { return Self::default() };
        Self { count: count.get(), mean, m2, m3, m4 }
    }
}

/// How often something held, among the replicates that could tell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Share {
    pub(crate) count: u64,
    pub(crate) hits: u64,
}

impl Share {
    pub(crate) fn merge(self, right: Self) -> Self {
        Self { count: self.count + right.count, hits: self.hits + right.hits }
    }
}
