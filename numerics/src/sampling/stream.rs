//! The streams of one call that draws.

use crate::draws::normal_pairs;
use crate::elementary::uniform;
use crate::lanes::{Lanes, Mask};
use crate::stream::{Starts, Xoshiro, next_word};
use crate::vectorised;

/// Every method here accepts most attempts, so that this many never all fail.
const MOST_ATTEMPTS: usize = 200;

/// Gives one call its stream in each replicate, batch after batch.
pub struct CallStreams<V: Lanes>(Starts<V>);

impl<V: Lanes> CallStreams<V> {
    /// The streams of call number `call`, where `first` is the first replicate's own state.
    pub fn new(first: Xoshiro, call: u64) -> Self {
        Self(Starts::new(first.long_jumped(call)))
    }

    /// The streams of the next replicates, one in each lane.
    #[inline(always)]
    pub fn next_batch(&mut self) -> Stream<V> {
        Stream(self.0.take())
    }
}

/// A state of xoshiro256++ in each lane. A lane moves on only by the words that it uses.
#[derive(Clone, Copy)]
pub struct Stream<V: Lanes>([V::Words; 4]);

/// A distribution that is drawn by trying until an attempt is accepted.
pub(super) trait Rejection<V: Lanes>: Copy {
    /// A candidate, and where it is accepted.
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask);
}

impl<V: Lanes> Stream<V> {
    #[inline(always)]
    pub(super) fn word(&mut self) -> V::Words {
        next_word(&mut self.0)
    }

    #[inline(always)]
    pub(super) fn uniform(&mut self) -> V {
        uniform(self.word())
    }

    /// A uniform in the lanes in `wanted`. The other lanes do not move.
    #[inline(always)]
    pub(super) fn uniform_in(&mut self, wanted: V::Mask) -> V {
        let mut moved = *self;
        let u = moved.uniform();
        self.follow(moved, wanted);
        u
    }

    /// The released uniforms: one from each word.
    pub(super) fn fill_uniforms(&mut self, uniforms: &mut [V]) {
        vectorised!(V, {
            let mut local = *self;
            for u in uniforms {
                *u = local.uniform();
            }
            *self = local;
        })
    }

    /// The released normals: two from each two words.
    pub(super) fn fill_normals(&mut self, normals: &mut [V]) {
        let (paired, last) = normals.split_at_mut(normals.len() & !1);
        normal_pairs(&mut self.0, paired);
        if let [last] = last {
            let mut pair = [*last; 2];
            normal_pairs(&mut self.0, &mut pair);
            *last = pair[0];
        }
    }

    /// Each lane's first accepted attempt. A lane that has one waits while the others try again.
    #[inline(always)]
    pub(super) fn draw(&mut self, law: &impl Rejection<V>) -> V {
        let mut result = V::splat(f64::NAN);
        let mut pending = !result.eq(result);
        for _ in 0..MOST_ATTEMPTS {
            let mut moved = *self;
            let (candidate, accepted) = law.attempt(&mut moved);
            if (pending & accepted).all() {
                *self = moved;
                return candidate;
            }
            self.follow(moved, pending);
            result = V::select(pending & accepted, candidate, result);
            pending = pending & !accepted;
            if !pending.any() {
                break;
            }
        }
        result
    }

    #[inline(always)]
    fn follow(&mut self, moved: Self, mask: V::Mask) {
        for (word, moved) in self.0.iter_mut().zip(moved.0) {
            *word = V::select(mask, V::from_bits(moved), V::from_bits(*word)).to_bits();
        }
    }
}
