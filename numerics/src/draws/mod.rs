//! Uniforms and normals in lanes. Each lane gets exactly its replicate's scalar sequence.

mod origin;
#[cfg(test)]
mod tests;

use std::mem::MaybeUninit;

use crate::lanes::{Lanes, Paired, Words};
use crate::stream::{Checkpoint, Starts, Stretches, Xoshiro, next_word};
use crate::{Malformed, vectorised};

pub use self::origin::Origin;
use crate::elementary::{Angle, Steps, ln, reduce, scaled_ln, uniform};

/// By how many pairs each stage of Box-Muller trails the one before.
const LAG: usize = 4;
/// The pairs that go through one pass of Box-Muller before the next pass begins.
const PASS: usize = 32;

/// The streams of one batch of replicates.
pub struct Draws<V: Lanes> {
    source: Source<V>,
    /// A congruential generator uses only the first word.
    state: [V::Words; 4],
}

enum Source<V: Lanes> {
    Xoshiro(Starts<V>),
    Congruential(Stretches),
}

impl<V: Lanes> Draws<V> {
    /// The first call of [`Self::next_batch`] puts the replicate at `checkpoint` in lane 0.
    pub fn resume(origin: &Origin, checkpoint: &Checkpoint) -> Result<Self, Malformed> {
        let source = match origin {
            Origin::Xoshiro(_) => Source::Xoshiro(Starts::new(Xoshiro::resume(checkpoint)?)),
            Origin::Congruential(stretches) => Source::Congruential(stretches.resume(checkpoint)?),
        };
        Ok(Self { source, state: [V::Words::splat(0); 4] })
    }

    /// Moves to the start of the next replicates' streams.
    #[inline(always)]
    pub fn next_batch(&mut self) {
        match &mut self.source {
            Source::Xoshiro(starts) => self.state = starts.take(),
            Source::Congruential(stretches) => {
                self.state[0].lanes_mut().fill_with(|| stretches.take())
            }
        }
    }

    /// Draws successive uniforms, strictly between 0 and 1.
    pub fn fill_uniforms(&mut self, uniforms: &mut [V]) {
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
    pub fn fill_words(&mut self, words: &mut [V::Words]) {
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

    /// Draws successive exponentials with mean 1, one from each uniform.
    #[inline(always)]
    pub fn fill_exponentials(&mut self, exponentials: &mut [V]) {
        self.fill_uniforms(exponentials);
        for x in exponentials {
            *x = -ln(*x);
        }
    }

    /// Draws successive standard normals, two from each two uniforms. An odd count uses up a whole
    /// last pair.
    #[inline(always)]
    pub fn fill_normals(&mut self, normals: &mut [V]) {
        let (paired, last) = normals.split_at_mut(normals.len() & !1);
        self.fill_pairs(paired);
        if let [last] = last {
            let mut pair = [*last; 2];
            self.fill_pairs(&mut pair);
            *last = pair[0];
        }
    }

    fn fill_pairs(&mut self, paired: &mut [V]) {
        if let Source::Xoshiro(_) = self.source {
            normal_pairs(&mut self.state, paired);
        } else {
            self.fill_uniforms(paired);
            box_muller(paired);
        }
    }
}

/// Draws an even number of normals from a state of xoshiro256++.
pub(crate) fn normal_pairs<V: Lanes>(state: &mut [V::Words; 4], paired: &mut [V]) {
    // Only AVX-512 has the registers to hold all the stages at once.
    if V::WIDTH * V::REGISTERS > 64 {
        return vectorised!(V, {
            let mut local = *state;
            transform_in_one_loop(&mut local, paired);
            *state = local;
        });
    }
    // One part of the lanes at a time, since the states of two would fill half the registers.
    let (numbers, width) = (V::parts_mut(paired), V::Part::WIDTH);
    vectorised!(V, {
        for part in 0..V::WIDTH / width {
            let mut own = [Words::splat(0); 4];
            for (own, word) in own.iter_mut().zip(&*state) {
                *own = Words::load(&word.lanes()[part * width..]);
            }
            match V::WIDTH / width {
                1 => transform_in_passes::<V::Part, 1>(&mut own, numbers, 0),
                2 => transform_in_passes::<V::Part, 2>(&mut own, numbers, part),
                _ => unreachable!("a batch is a vector or a pair"),
            }
            for (word, own) in state.iter_mut().zip(own) {
                word.lanes_mut()[part * width..][..width].copy_from_slice(own.lanes());
            }
        }
    })
}

#[inline(always)]
fn transform_in_one_loop<V: Lanes>(state: &mut [V::Words; 4], paired: &mut [V]) {
    transform(
        paired,
        #[inline(always)]
        |_| [uniform(next_word(state)), V::from_bits(next_word(state))],
        #[inline(always)]
        |word| Angle::of_word(word.to_bits()),
    );
}

/// The operations of [`transform`] in three short loops, of which a CPU overlaps more iterations.
/// It fills one `part` of every `PARTS` of `numbers`.
#[inline(always)]
fn transform_in_passes<V: Lanes, const PARTS: usize>(
    state: &mut [V::Words; 4],
    numbers: &mut [V],
    part: usize,
) {
    // Clearing these would take a tenth as long as a small model's normals.
    let (mut octaves, steps) = ([MaybeUninit::uninit(); PASS], Steps::new());
    let pairs = numbers.as_chunks_mut::<PARTS>().0.as_chunks_mut::<2>().0;
    for pairs in pairs.chunks_mut(PASS) {
        // Each uniform is drawn a step early, so that its division need not wait for it.
        let (mut next, last) = (uniform(next_word(state)), pairs.len() - 1);
        for (i, ([s, angle], k)) in pairs.iter_mut().zip(&mut octaves).enumerate() {
            let u = next;
            angle[part] = V::from_bits(next_word(state));
            if i < last {
                next = uniform(next_word(state));
            }
            let reduced = reduce(u);
            (s[part], *k) = (reduced[0], MaybeUninit::new(reduced[1]));
        }
        for ([s, _], k) in pairs.iter_mut().zip(&octaves) {
            // SAFETY: the loop above has written one for each pair.
            s[part] = scaled_ln([s[part], unsafe { k.assume_init() }], -2.0);
        }
        let (twos, rest) = pairs.as_chunks_mut();
        for [[a, b], [c, d]] in twos {
            let angle = Angle::of_word(Paired(b[part], d[part]).to_bits());
            let point = angle.point_in_steps(Paired(a[part], c[part]).sqrt(), steps);
            [Paired(a[part], c[part]), Paired(b[part], d[part])] = point;
        }
        for [a, b] in rest {
            [a[part], b[part]] = Angle::of_word(b[part].to_bits()).point(a[part].sqrt());
        }
    }
}

/// Turns pairs of uniforms into pairs of normals.
pub fn box_muller<V: Lanes>(values: &mut [V]) {
    vectorised!(V, {
        transform(
            values,
            #[inline(always)]
            |pair| *pair,
            Angle::of_uniform,
        )
    })
}

/// Box-Muller: R cos(2 pi u2) and R sin(2 pi u2), with R^2 = -2 ln u1. `draw` gives u1, and u2 in
/// the form that `angle` takes.
///
/// Each step advances three pairs by one stage. Integer, division and multiplication units then
/// all have work that is ready, where a single pair would keep them waiting for each other.
#[inline(always)]
fn transform<V: Lanes>(
    values: &mut [V],
    mut draw: impl FnMut(&[V; 2]) -> [V; 2],
    angle: impl Fn(V) -> Angle<V>,
) {
    let (pairs, mut reduced) = (values.as_chunks_mut().0, [[V::splat(0.0); 2]; LAG]);
    for step in 0..pairs.len() + 2 * LAG {
        if let Some(pair) = pairs.get_mut(step.wrapping_sub(2 * LAG)) {
            let [radius, u2] = *pair;
            *pair = angle(u2).point(radius);
        }
        if let Some([radius, _]) = pairs.get_mut(step.wrapping_sub(LAG)) {
            *radius = scaled_ln(reduced[step % LAG], -2.0).sqrt();
        }
        if let Some(pair) = pairs.get_mut(step) {
            let [u1, u2] = draw(pair);
            (reduced[step % LAG], pair[1]) = (reduce(u1), u2);
        }
    }
}
