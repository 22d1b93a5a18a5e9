//! The starting states of successive batches of streams, with all lanes jumped at once.
//!
//! A jump by a power of two is the generator's step squared repeatedly, and squaring over GF(2)
//! keeps the characteristic polynomial. By Cayley and Hamilton, each batch's states are therefore
//! the XOR of a fixed 115 of the 256 batches before. Only the first 256 need the 256 steps of a
//! jump polynomial.

use super::{CHARACTERISTIC, JUMPS, Xoshiro, coefficient};
use crate::lanes::{Lanes, Words};
use crate::vectorised;

const DEGREE: usize = 256;
/// Batches found together, which share their loads. The polynomial's last terms are 0, so none of
/// the six depends on another.
const GROUP: usize = 6;
/// Batches found at a time by the recurrence.
const AHEAD: usize = 42 * GROUP;

/// Which of a group depend on the batch at `offset` from the first that any does.
const fn dependants(offset: usize) -> usize {
    let (mut set, mut member) = (0, 0);
    while member < GROUP && member <= offset {
        set |= (coefficient(&CHARACTERISTIC, offset - member) as usize) << member;
        member += 1;
    }
    set
}

/// The offsets whose [`dependants`] are `set`, and how many they are.
const fn offsets(set: usize) -> ([u8; DEGREE], usize) {
    let (mut offsets, mut count, mut offset) = ([0; DEGREE], 0, 0);
    while offset < DEGREE {
        if dependants(offset) == set {
            offsets[count] = offset as u8;
            count += 1;
        }
        offset += 1;
    }
    (offsets, count)
}

/// The states in which consecutive streams start, one stream in each lane.
///
/// A pair of vectors takes two batches of single ones, whose history fits the first cache.
pub struct Starts<V: Lanes>(Batches<V::Part>);

impl<V: Lanes> Starts<V> {
    /// The first batch has `first` in lane 0.
    pub fn new(first: Xoshiro) -> Self {
        Self(Batches::new(first))
    }

    /// The next batch's states, word by word.
    #[inline(always)]
    pub fn take(&mut self) -> [V::Words; 4] {
        let (mut state, width) = ([V::Words::splat(0); 4], V::Part::WIDTH);
        for part in 0..V::WIDTH / width {
            for (word, value) in state.iter_mut().zip(self.0.take()) {
                word.lanes_mut()[part * width..][..width].copy_from_slice(value.lanes());
            }
        }
        state
    }
}

struct Batches<V: Lanes> {
    /// For each word of the state, its value in consecutive batches.
    words: [Vec<V::Words>; 4],
    next: usize,
}

impl<V: Lanes> Batches<V> {
    fn new(mut first: Xoshiro) -> Self {
        let mut batch = [V::Words::splat(0); 4];
        for lane in 0..V::WIDTH {
            batch.iter_mut().zip(first.0).for_each(|(word, value)| word.lanes_mut()[lane] = value);
            first = first.jumped(1);
        }
        Self { words: batch.map(|word| vec![word]), next: 0 }
    }

    #[inline(always)]
    fn take(&mut self) -> [V::Words; 4] {
        if self.next == self.words[0].len() {
            self.extend();
        }
        self.next += 1;
        self.batch(self.next - 1)
    }

    #[inline(always)]
    fn batch(&self, index: usize) -> [V::Words; 4] {
        let [a, b, c, d] = &self.words;
        [a[index], b[index], c[index], d[index]]
    }

    fn extend(&mut self) {
        if self.next < DEGREE {
            let jumped = jump::<V>(self.batch(self.next - 1));
            self.words.iter_mut().zip(jumped).for_each(|(word, value)| word.push(value));
        } else {
            // A word at a time, whose history then fits the first cache.
            self.words.iter_mut().for_each(advance::<V>);
            self.next = DEGREE;
        }
    }
}

/// Moves each lane on by as many streams as there are lanes.
fn jump<V: Lanes>(mut state: [V::Words; 4]) -> [V::Words; 4] {
    vectorised!(V, {
        let mut sum = [V::Words::splat(0); 4];
        for degree in 0..DEGREE {
            let mask = V::Words::splat(
                coefficient(&JUMPS[V::WIDTH.ilog2() as usize], degree).wrapping_neg(),
            );
            for (sum, word) in sum.iter_mut().zip(state) {
                *sum ^= word & mask;
            }
            next_word(&mut state);
        }
        sum
    })
}

/// Keeps the last 256 values of one word, and appends the next [`AHEAD`].
fn advance<V: Lanes>(word: &mut Vec<V::Words>) {
    let stale = word.len() - DEGREE;
    word.copy_within(stale.., 0);
    word.resize(DEGREE + AHEAD, V::Words::splat(0));
    vectorised!(V, {
        for first in (0..AHEAD).step_by(GROUP) {
            let earlier = word[first..].first_chunk().expect("the earlier batches");
            let mut group = [V::Words::splat(0); GROUP];
            // The sum of the batches whose dependants are `set` and any of the members listed. Each
            // half that has a member goes to it once, which saves adding every set to all of its own.
            macro_rules! sum {
                ($set:expr;) => { sum_of_set::<_, { $set }>(earlier) };
                ($set:expr; $member:literal $($rest:literal)*) => {{
                    let with = sum!($set | 1 << $member; $($rest)*);
                    group[$member] ^= with;
                    with ^ sum!($set; $($rest)*)
                }};
            }
            _ = sum!(0; 5 4 3 2 1 0);
            word[first + DEGREE..][..GROUP].copy_from_slice(&group);
        }
    })
}

/// Sums the batches that exactly the members in `SET` depend on. All the offsets are constants,
/// so this unrolls into bare loads.
#[inline(always)]
fn sum_of_set<W: Words, const SET: usize>(earlier: &[W; DEGREE]) -> W {
    let (offsets, count) = const { &offsets(SET) };
    let mut sum = W::splat(0);
    for &offset in &offsets[..*count] {
        sum ^= earlier[usize::from(offset)];
    }
    sum
}

/// One step of xoshiro256++ in each lane.
#[inline(always)]
pub fn next_word<W: Words>(state: &mut [W; 4]) -> W {
    let [a, b, c, d] = *state;
    *state = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ b.shl(17), (b ^ d).rotate_left(45)];
    (a + d).rotate_left(23) + a
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{Job, Level};

    struct Compare;

    impl Job for Compare {
        type Output = ();

        fn run<V: Lanes>(self) {
            let mut expected = Xoshiro::seeded(7);
            let mut starts = Starts::<V>::new(expected);
            for _ in 0..DEGREE + 3 * AHEAD {
                let batch = starts.take();
                for lane in 0..V::WIDTH {
                    assert_eq!(batch.map(|word| word.lanes()[lane]), expected.0);
                    expected = expected.jumped(1);
                }
            }
        }
    }

    #[test]
    fn lanes_start_where_scalar_jumps_lead() {
        Level::available().into_iter().for_each(|level| level.dispatch(Compare));
    }
}
