//! Uniforms and normals in lanes. Each lane gets exactly its replicate's scalar sequence.

use replicarlo_common::lanes::{Lanes, Words};
use replicarlo_common::stream::{Checkpoint, Stretches, Xoshiro};
use replicarlo_common::{Malformed, vectorised};

use super::elementary::{normal_pair, squared_radius, uniform};
use super::jump::Starts;
use super::origin::Origin;

/// Normals are made this many at a time, which stay in the first cache between the two passes.
const BLOCK: usize = 64;

/// The streams of one batch of replicates.
pub(crate) struct Draws<V: Lanes> {
    source: Source,
    /// A congruential generator uses only the first word.
    state: [V::Words; 4],
}

#[expect(clippy::large_enum_variant, reason = "there is one for each thread")]
enum Source {
    Xoshiro(Starts),
    Congruential(Stretches),
}

impl<V: Lanes> Draws<V> {
    /// The first call of [`Self::next_batch`] puts the replicate at `checkpoint` in lane 0.
    pub(super) fn resume(origin: &Origin, checkpoint: &Checkpoint) -> Result<Self, Malformed> {
        let source = match origin {
            Origin::Xoshiro(_) => Source::Xoshiro(Starts::new::<V>(Xoshiro::resume(checkpoint)?)),
            Origin::Congruential(stretches) => Source::Congruential(stretches.resume(checkpoint)?),
        };
        Ok(Self { source, state: [V::Words::splat(0); 4] })
    }

    /// Moves to the start of the next replicates' streams.
    pub(super) fn next_batch(&mut self) {
        match &mut self.source {
            Source::Xoshiro(starts) => self.state = starts.take::<V>(),
            Source::Congruential(stretches) => {
                self.state[0].lanes_mut().fill_with(|| stretches.take())
            }
        }
    }

    /// Draws successive uniforms, strictly between 0 and 1.
    pub(crate) fn fill_uniforms(&mut self, uniforms: &mut [V]) {
        match &self.source {
            Source::Xoshiro(_) => vectorised!(V, {
                let mut state = self.state;
                for u in uniforms {
                    *u = uniform(next_word(&mut state));
                }
                self.state = state;
            }),
            Source::Congruential(stretches) => {
                let generator = stretches.generator();
                let (multiplier, modulus) = (generator.multiplier(), generator.modulus() as f64);
                for u in uniforms {
                    for (u, x) in u.lanes_mut().iter_mut().zip(self.state[0].lanes_mut()) {
                        *x = generator.multiply(*x, multiplier);
                        *u = *x as f64 / modulus;
                    }
                }
            }
        }
    }

    /// Draws successive uniforms as fractions of 2^64, with all the bits that the generator has.
    pub(crate) fn fill_words(&mut self, words: &mut [V::Words]) {
        if let Source::Xoshiro(_) = self.source {
            return vectorised!(V, {
                let mut state = self.state;
                for word in words {
                    *word = next_word(&mut state);
                }
                self.state = state;
            });
        }
        let mut uniform = [V::splat(0.0)];
        for word in words {
            self.fill_uniforms(&mut uniform);
            for (word, u) in word.lanes_mut().iter_mut().zip(uniform[0].lanes()) {
                *word = (u * (1u128 << 64) as f64) as u64;
            }
        }
    }

    /// Draws successive standard normals, two from each two uniforms. An odd count uses up a whole
    /// last pair.
    pub(crate) fn fill_normals(&mut self, normals: &mut [V]) {
        let (paired, last) = normals.split_at_mut(normals.len() & !1);
        for block in paired.chunks_mut(BLOCK) {
            self.fill_uniforms(block);
            box_muller(block);
        }
        if let [last] = last {
            let mut pair = [*last; 2];
            self.fill_normals(&mut pair);
            *last = pair[0];
        }
    }
}

/// Turns pairs of uniforms into pairs of normals. Two short loops overlap better than a long one.
pub(crate) fn box_muller<V: Lanes>(values: &mut [V]) {
    vectorised!(V, {
        let (pairs, _) = values.as_chunks_mut();
        for [u1, _] in pairs.iter_mut() {
            *u1 = squared_radius(*u1);
        }
        for pair in pairs {
            *pair = normal_pair(pair[0], pair[1]);
        }
    })
}

/// One step of xoshiro256++.
#[inline(always)]
fn next_word<W: Words>(state: &mut [W; 4]) -> W {
    let [a, b, c, d] = *state;
    *state = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ b.shl(17), (b ^ d).rotate_left(45)];
    (a + d).rotate_left(23) + a
}
