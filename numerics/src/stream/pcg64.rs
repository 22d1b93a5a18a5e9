//! The streams of NumPy's `PCG64(seed).jumped(index)` (O'Neill's PCG XSL RR 128/64).
//!
//! Only the state is needed here: NumPy itself makes the draws. The state follows a linear
//! congruence modulo 2^128, so any jump is one affine map, found by repeated squaring.

use super::{Checkpoint, Streams};

const MULTIPLIER: u128 = 0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645;
/// The draws between streams: 2^128 times the golden ratio's fractional part, made odd.
const JUMP: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;

/// A state of the generator, and the streams that follow from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pcg64 {
    state: u128,
    increment: u128,
}

impl Pcg64 {
    /// The state of `numpy.random.PCG64(seed)`.
    pub fn seeded(seed: u64) -> Self {
        let words = seed_sequence(seed).map(u128::from);
        let wide = |w: &[u128]| w[1] << 96 | w[0] << 64 | w[3] << 32 | w[2];
        let increment = wide(&words[4..]) << 1 | 1;
        Self { state: increment.wrapping_add(wide(&words[..4])), increment }.advanced(1)
    }

    /// The state after `jumped(count)`.
    pub fn jumped(self, count: u64) -> Self {
        self.advanced(JUMP.wrapping_mul(count.into()))
    }

    fn advanced(mut self, mut draws: u128) -> Self {
        let (mut times, mut plus) = (MULTIPLIER, self.increment);
        while draws > 0 {
            if draws & 1 == 1 {
                self.state = self.state.wrapping_mul(times).wrapping_add(plus);
            }
            (times, plus) = (times.wrapping_mul(times), times.wrapping_add(1).wrapping_mul(plus));
            draws >>= 1;
        }
        self
    }
}

impl Streams for Pcg64 {
    /// The state and then the increment, each with its high word first.
    fn checkpoint(&self, replicate: u64) -> Checkpoint {
        let Self { state, increment } = self.jumped(replicate);
        let words = [state >> 64, state, increment >> 64, increment];
        Checkpoint(words.map(|word| word as u64).into())
    }
}

/// `numpy.random.SeedSequence(seed).generate_state(8)`.
fn seed_sequence(seed: u64) -> [u32; 8] {
    let mut hash = hasher(0x43b0_d7e5, 0x931e_8875);
    let mut pool = [seed as u32, (seed >> 32) as u32, 0, 0].map(&mut hash);
    for from in 0..4 {
        for to in (0..4).filter(|&to| to != from) {
            let added = hash(pool[from]).wrapping_mul(0x4973_f715);
            let mixed = pool[to].wrapping_mul(0xca01_f9dd).wrapping_sub(added);
            pool[to] = mixed ^ mixed >> 16;
        }
    }
    let mut hash = hasher(0x8b51_f9dd, 0x58f3_8ded);
    std::array::from_fn(|index| hash(pool[index % 4]))
}

/// A multiplicative hash whose key moves on with each call.
fn hasher(mut key: u32, step: u32) -> impl FnMut(u32) -> u32 {
    move |word| {
        let keyed = word ^ key;
        key = key.wrapping_mul(step);
        let product = keyed.wrapping_mul(key);
        product ^ product >> 16
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Read from `PCG64(seed).jumped(index).state` in NumPy 2.4.6.
    #[test]
    fn states_equal_numpys() {
        const FAR: u64 = (1 << 40) + 5;
        let expected = [
            (0, 0, 0x1aa1b5345996452d09585eb7a69561e3, 0x418ddadb3af71a82588133bc447873a9),
            (1992, 1, 0x3b4924aa6af8c77109c84dbb7bd033d3, 0x920dbbc3138f6ffd641e3f6db75f85df),
            (1992, FAR, 0x06aaa5ac2b5396340c37c9ec38ec4597, 0x920dbbc3138f6ffd641e3f6db75f85df),
            (u64::MAX, FAR, 0xf9f64e5ff82372e24132ced774cca8d5, 0x37762aacb3cc854f4ed623c7d18951ed),
        ];
        for (seed, index, state, increment) in expected {
            assert_eq!(Pcg64::seeded(seed).jumped(index), Pcg64 { state, increment });
        }
    }
}
