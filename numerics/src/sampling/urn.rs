//! R's `sample`: positions in a population, with or without replacement and weights.

use super::call::no_lane;
use super::stream::{Rejection, Stream};
use crate::elementary::ln;
use crate::lanes::{Lanes, Mask, Words};
use crate::math::{is_finite, log, put};
use crate::vectorised;

/// How many values the top 52 bits of a word have.
const SPAN: f64 = (1u64 << 52) as f64;
/// Up to this many weights, comparing with all of them in lanes beats bisecting in each lane.
const FEW_WEIGHTS: usize = 48;

/// Draws positions in a population, and keeps the room that this takes.
pub struct Urn<V: Lanes> {
    population: usize,
    /// Each position, in order between calls. It is filled when first needed, as the others are.
    deck: Vec<V>,
    /// Running sums of the weights, or the positions' keys.
    scores: Vec<V>,
    ranking: Vec<(f64, usize)>,
}

impl<V: Lanes> Urn<V> {
    /// An urn with the positions from 0 to below `population`, which is from 1 to 2^50.
    pub fn new(population: usize) -> Self {
        Self { population, deck: Vec::new(), scores: Vec::new(), ranking: Vec::new() }
    }

    /// Fills `out` with positions, counted from 0. It gives the lanes in which `prob` has a weight
    /// that is negative or not finite, or too few that are positive. Their positions are all 0.
    ///
    /// # Panics
    ///
    /// `prob` must have a weight for each position. Without replacement, `out` must be no longer
    /// than the population.
    pub fn sample(
        &mut self,
        stream: Stream<V>,
        replace: bool,
        prob: Option<&[V]>,
        out: &mut [V],
    ) -> V::Mask {
        let Some(weights) = prob else {
            if replace {
                self.resample(stream, out)
            } else {
                self.shuffle(stream, out)
            }
            return no_lane::<V>();
        };
        assert_eq!(weights.len(), self.population, "one weight for each position");
        self.scores.resize(self.population, V::splat(0.0));
        vectorised!(V, {
            let zero = V::splat(0.0);
            let (mut invalid, mut positive, mut largest) = (no_lane::<V>(), zero, zero);
            for &weight in weights {
                invalid = invalid | weight.lt(zero) | !is_finite(weight);
                positive += put(zero.lt(weight), 1.0, zero);
                largest = weight.max(largest);
            }
            let needed = if replace { 1 } else { out.len().max(1) };
            invalid = invalid | positive.lt(V::splat(needed as f64));
            if replace {
                self.invert(stream, weights, largest, out);
            } else {
                self.race(stream, weights, out);
            }
            if invalid.any() {
                for position in out {
                    *position = put(invalid, 0.0, *position);
                }
            }
            invalid
        })
    }

    fn resample(&self, mut stream: Stream<V>, out: &mut [V]) {
        let law = Below::new(self.population);
        vectorised!(V, {
            for position in out {
                *position = stream.draw(&law);
            }
        })
    }

    /// Fisher and Yates's shuffle from the front, stopped when `out` is full.
    fn shuffle(&mut self, mut stream: Stream<V>, out: &mut [V]) {
        let (population, deck) = (self.population, &mut self.deck);
        vectorised!(V, {
            for position in deck.len()..population {
                deck.push(V::splat(position as f64));
            }
            for (i, drawn) in out.iter_mut().enumerate() {
                let (offsets, front) = (stream.draw(&Below::new(population - i)), deck[i]);
                for (lane, &offset) in offsets.lanes().iter().enumerate() {
                    let card = &mut deck[i + offset as usize].lanes_mut()[lane];
                    drawn.lanes_mut()[lane] = std::mem::replace(card, front.lanes()[lane]);
                }
            }
            // Only the front and the places of the drawn cards have changed.
            for (i, drawn) in out.iter().enumerate() {
                deck[i] = V::splat(i as f64);
                if out.len() < population {
                    for (lane, &position) in drawn.lanes().iter().enumerate() {
                        deck[position as usize].lanes_mut()[lane] = position;
                    }
                }
            }
        })
    }

    /// Each draw is the first position whose running sum exceeds a uniform share of the total.
    #[inline(always)]
    fn invert(&mut self, mut stream: Stream<V>, weights: &[V], largest: V, out: &mut [V]) {
        let mut total = V::splat(0.0);
        for (sum, &weight) in self.scores.iter_mut().zip(weights) {
            total += weight / largest;
            *sum = total;
        }
        for position in out {
            let share = stream.uniform() * total;
            *position = V::splat(0.0);
            if self.population <= FEW_WEIGHTS {
                for sum in &self.scores {
                    *position += put(sum.le(share), 1.0, V::splat(0.0));
                }
            } else {
                for (lane, &share) in share.lanes().iter().enumerate() {
                    let passed = self.scores.partition_point(|sum| sum.lanes()[lane] <= share);
                    position.lanes_mut()[lane] = passed as f64;
                }
            }
        }
    }

    /// Each position gets an exponential time with its weight as the rate. The order of arrival is
    /// that of drawing one at a time from those left (Efraimidis and Spirakis, 2006).
    #[inline(always)]
    fn race(&mut self, mut stream: Stream<V>, weights: &[V], out: &mut [V]) {
        for (key, &weight) in self.scores.iter_mut().zip(weights) {
            *key = ln(-ln(stream.uniform())) - log(weight);
        }
        let earlier = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        for lane in 0..V::WIDTH {
            self.ranking.clear();
            self.ranking.extend(self.scores.iter().map(|key| key.lanes()[lane]).zip(0..));
            if out.len() < self.population {
                self.ranking.select_nth_unstable_by(out.len(), earlier);
            }
            self.ranking[..out.len()].sort_unstable_by(earlier);
            for (drawn, &(_, position)) in out.iter_mut().zip(&self.ranking) {
                drawn.lanes_mut()[lane] = position as f64;
            }
        }
    }
}

/// The whole numbers below `count`. Each has an equal run of a word's values, and a word that falls
/// in the few left over is rejected.
#[derive(Clone, Copy)]
struct Below {
    count: f64,
    run: f64,
}

impl Below {
    #[inline(always)]
    fn new(count: usize) -> Self {
        Self { count: count as f64, run: (SPAN / count as f64).floor() }
    }
}

impl<V: Lanes> Rejection<V> for Below {
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        let top = V::from_bits(stream.word().shr(12) | V::Words::splat(SPAN.to_bits()));
        let position = ((top - V::splat(SPAN)) / V::splat(self.run)).floor();
        (position, position.lt(V::splat(self.count)))
    }
}
