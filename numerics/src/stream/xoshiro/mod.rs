//! The streams of xoshiro256++ (Blackman and Vigna), 2^128 draws apart.
//!
//! The generator's step T is linear over GF(2), so T^k is a polynomial in T of degree below 256:
//! x^k modulo T's characteristic polynomial. Applying one costs 256 steps, about 0.5 us.

mod starts;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub use self::starts::{Starts, next_word};
use super::{Checkpoint, Streams};
use crate::Malformed;

/// Coefficients over GF(2), from x^0 in the lowest bit of the first word.
type Polynomial = [u64; 4];

/// T's characteristic polynomial, without its x^256.
const CHARACTERISTIC: Polynomial =
    [0x9d11_6f2b_b0f0_f001, 0x0280_002b_cefd_1a5e, 0x04b4_edcf_2625_9f85, 0x0003_c03c_3f3e_cb19];

/// Entry k moves 2^k streams on: it is x^(2^(128 + k)). Entry 64 is the long jump.
static JUMPS: [Polynomial; 128] = {
    let (mut jumps, mut power, mut k) = ([[0; 4]; 128], [2, 0, 0, 0], 1);
    while k < 128 + 128 {
        power = square(power);
        if k >= 128 {
            jumps[k - 128] = power;
        }
        k += 1;
    }
    jumps
};

/// A state of the generator, and the streams that follow from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Xoshiro([u64; 4]);

impl Xoshiro {
    /// The state of `Xoshiro256PlusPlus::seed_from_u64(seed)`.
    pub fn seeded(seed: u64) -> Self {
        let mut expander = SplitMix64::seed_from_u64(seed);
        Self(std::array::from_fn(|_| expander.next_u64()))
    }

    /// The state that `checkpoint` holds.
    pub fn resume(checkpoint: &Checkpoint) -> Result<Self, Malformed> {
        let words = <[u64; 4]>::try_from(checkpoint.0.as_slice()).unwrap_or_default();
        Malformed::unless(words != [0; 4], "not a state of xoshiro256++")?;
        Ok(Self(words))
    }

    /// The state after `count` calls of `jump()`.
    pub fn jumped(self, count: u64) -> Self {
        self.moved(count, &JUMPS[..64])
    }

    /// The state after `count` calls of `long_jump()`, each of which passes 2^64 streams.
    pub fn long_jumped(self, count: u64) -> Self {
        self.moved(count, &JUMPS[64..])
    }

    /// Applies the polynomial for each 1 among the bits of `count`.
    fn moved(self, count: u64, powers: &[Polynomial]) -> Self {
        (0..64).filter(|k| count >> k & 1 == 1).fold(self, |state, k| state.apply(&powers[k]))
    }

    fn apply(self, polynomial: &Polynomial) -> Self {
        let (Self([mut a, mut b, mut c, mut d]), mut sum) = (self, [0; 4]);
        for degree in 0..256 {
            sum = add_if(sum, [a, b, c, d], coefficient(polynomial, degree));
            (a, b, c, d) = (a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45));
        }
        Self(sum)
    }
}

impl Streams for Xoshiro {
    fn checkpoint(&self, replicate: u64) -> Checkpoint {
        Checkpoint(self.jumped(replicate).0.into())
    }
}

/// Horner's rule, reducing by [`CHARACTERISTIC`] at each degree.
const fn square(factor: Polynomial) -> Polynomial {
    let (mut sum, mut degree) = ([0u64; 4], 256);
    while degree > 0 {
        degree -= 1;
        let [a, b, c, d] = sum;
        let times_x = [a << 1, b << 1 | a >> 63, c << 1 | b >> 63, d << 1 | c >> 63];
        sum =
            add_if(add_if(times_x, CHARACTERISTIC, d >> 63), factor, coefficient(&factor, degree));
    }
    sum
}

const fn coefficient(polynomial: &Polynomial, degree: usize) -> u64 {
    polynomial[degree / 64] >> (degree % 64) & 1
}

/// Masks instead of branching, since `bit` cannot be predicted.
const fn add_if(sum: [u64; 4], term: [u64; 4], bit: u64) -> [u64; 4] {
    let mask = bit.wrapping_neg();
    [
        sum[0] ^ term[0] & mask,
        sum[1] ^ term[1] & mask,
        sum[2] ^ term[2] & mask,
        sum[3] ^ term[3] & mask,
    ]
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn generator(state: Xoshiro) -> Xoshiro256PlusPlus {
        let bytes = state.0.map(u64::to_le_bytes);
        Xoshiro256PlusPlus::from_seed(bytes.as_flattened().try_into().unwrap())
    }

    #[test]
    fn jumps_equal_those_of_rand_xoshiro() {
        for seed in [0, 7, u64::MAX] {
            let mut expected = Xoshiro256PlusPlus::seed_from_u64(seed);
            for count in 0..70 {
                assert_eq!(generator(Xoshiro::seeded(seed).jumped(count)), expected);
                expected.jump();
            }
        }
    }

    #[test]
    fn long_jumps_equal_those_of_rand_xoshiro() {
        let mut expected = Xoshiro256PlusPlus::seed_from_u64(7);
        for count in 0..70 {
            assert_eq!(generator(Xoshiro::seeded(7).long_jumped(count)), expected);
            expected.long_jump();
        }
    }

    #[test]
    fn two_of_the_longest_jumps_make_a_long_jump() {
        let mut expected = Xoshiro256PlusPlus::seed_from_u64(1);
        expected.long_jump();
        assert_eq!(generator(Xoshiro::seeded(1).jumped(u64::MAX).jumped(1)), expected);
    }

    #[test]
    fn impossible_checkpoints_are_refused() {
        for words in [vec![], vec![1; 3], vec![0; 4], vec![1; 5]] {
            assert!(Xoshiro::resume(&Checkpoint(words)).is_err());
        }
    }
}
