//! Multiplicative congruential generators, x(k) = a x(k - 1) mod M, for repeating older studies.
//!
//! Replicates take consecutive stretches of the one sequence, so a jump is a multiplication by a
//! power of a.

use super::{Checkpoint, Streams};
use crate::Malformed;

/// A multiplier and modulus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Congruential {
    /// a = 84000335758957, M = 2^47.
    Cyber205,
    /// a = 16807, M = 2^31 - 1 (Park and Miller).
    Minstd,
}

/// The sequence cut into one stretch for each replicate.
#[derive(Debug, Clone, Copy)]
pub struct Stretches {
    generator: Congruential,
    origin: u64,
    /// a to the power of a stretch's length.
    leap: u64,
}

impl Congruential {
    /// a.
    pub const fn multiplier(self) -> u64 {
        match self {
            Self::Cyber205 => 84_000_335_758_957,
            Self::Minstd => 16_807,
        }
    }

    /// M.
    pub const fn modulus(self) -> u64 {
        match self {
            Self::Cyber205 => 1 << 47,
            Self::Minstd => (1 << 31) - 1,
        }
    }

    /// How many draws there are before the sequence repeats.
    pub const fn period(self) -> u64 {
        match self {
            Self::Cyber205 => self.modulus() / 4,
            Self::Minstd => self.modulus() - 1,
        }
    }

    /// Whether the sequence from `state` has the full period.
    pub fn is_state(self, state: u64) -> bool {
        (1..self.modulus()).contains(&state) && (self == Self::Minstd || state % 2 == 1)
    }

    /// `x * y` mod M, for factors below M.
    #[inline]
    pub fn multiply(self, x: u64, y: u64) -> u64 {
        // Only the CYBER 205's products wrap, and its modulus divides 2^64.
        match self {
            Self::Cyber205 => x.wrapping_mul(y) % Self::Cyber205.modulus(),
            Self::Minstd => x * y % Self::Minstd.modulus(),
        }
    }

    /// Stretches of `draws` draws, the first of which is number `first` from `seed`.
    pub fn stretches(self, seed: u64, draws: u64, first: u64) -> Stretches {
        let leap = self.power(self.multiplier(), draws);
        let from_seed = Stretches { generator: self, origin: seed % self.modulus(), leap };
        Stretches { origin: from_seed.state(first), ..from_seed }
    }

    fn power(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let squared = self.multiply(power, power);
            if exponent >> bit & 1 == 1 { self.multiply(squared, base) } else { squared }
        })
    }
}

impl Stretches {
    /// The generator.
    pub fn generator(&self) -> Congruential {
        self.generator
    }

    /// The stretches from the one at `checkpoint` on.
    pub fn resume(&self, checkpoint: &Checkpoint) -> Result<Self, Malformed> {
        let [origin] = <[u64; 1]>::try_from(checkpoint.0.as_slice()).unwrap_or_default();
        Malformed::unless(
            self.generator.is_state(origin),
            "not a state of the congruential generator",
        )?;
        Ok(Self { origin, ..*self })
    }

    /// The state just before the first stretch not yet taken, which is then taken.
    pub fn take(&mut self) -> u64 {
        let next = self.generator.multiply(self.origin, self.leap);
        std::mem::replace(&mut self.origin, next)
    }

    fn state(&self, stretch: u64) -> u64 {
        self.generator.multiply(self.origin, self.generator.power(self.leap, stretch))
    }
}

impl Streams for Stretches {
    fn checkpoint(&self, replicate: u64) -> Checkpoint {
        Checkpoint(vec![self.state(replicate)])
    }
}

#[cfg(test)]
mod tests {
    use super::Congruential::{Cyber205, Minstd};
    use super::*;

    #[test]
    fn jumps_reach_the_published_values() {
        // Park and Miller's x(10000), and the vector multiplier a^5 of Kleijnen and Annink.
        assert_eq!(Minstd.stretches(1, 100, 40).checkpoint(60).0, [1_043_618_065]);
        assert_eq!(Cyber205.stretches(1, 5, 0).checkpoint(1).0, [37_772_072_706_109]);
    }

    #[test]
    fn the_periods_are_exact() {
        for (generator, primes) in [(Cyber205, &[2][..]), (Minstd, &[2, 3, 7, 11, 31, 151, 331])] {
            let after = |draws| generator.power(generator.multiplier(), draws);
            assert_eq!(after(generator.period()), 1);
            assert!(primes.iter().all(|prime| after(generator.period() / prime) != 1));
        }
    }

    #[test]
    fn impossible_checkpoints_are_refused() {
        for words in [vec![], vec![0], vec![2], vec![u64::MAX], vec![1, 1]] {
            assert!(Cyber205.stretches(1, 4, 0).resume(&Checkpoint(words)).is_err());
        }
    }
}
