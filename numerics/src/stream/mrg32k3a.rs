//! The streams of R's "L'Ecuyer-CMRG" generator, L'Ecuyer's MRG32k3a.
//!
//! Only the state is needed here: R itself makes the draws. The state is two linear recurrences
//! of order three, so a jump multiplies each by a power of its matrix.

use super::{Checkpoint, Streams};

type Matrix = [[u64; 3]; 3];

const MODULI: [u64; 2] = [4_294_967_087, 4_294_944_443];
const STEPS: [Matrix; 2] = [
    [[0, 1, 0], [0, 0, 1], [MODULI[0] - 810_728, 1_403_580, 0]],
    [[0, 1, 0], [0, 0, 1], [MODULI[1] - 1_370_589, 0, 527_612]],
];
/// Streams are 2^127 draws apart, and substreams 2^76.
const STREAM: usize = 127;
const SUBSTREAM: usize = 76;

/// Entry k moves both recurrences 2^k draws on.
static POWERS: [[Matrix; 2]; STREAM + 64] = {
    let (mut powers, mut k) = ([STEPS; STREAM + 64], 1);
    while k < powers.len() {
        let [first, second] = &powers[k - 1];
        powers[k] = [square(first, MODULI[0]), square(second, MODULI[1])];
        k += 1;
    }
    powers
};

/// A state of the generator, and the streams that follow from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mrg32k3a([[u64; 3]; 2]);

impl Mrg32k3a {
    /// The state after `set.seed(seed, kind = "L'Ecuyer-CMRG")`.
    pub fn seeded(seed: u32) -> Self {
        let words: Vec<_> =
            scrambled(seed).map(u64::from).filter(|&w| w < MODULI[1]).take(6).collect();
        Self([[words[0], words[1], words[2]], [words[3], words[4], words[5]]])
    }

    /// The first stream of `future_lapply(..., future.seed = seed)`. The package takes a substream
    /// of each stream, which comes to the same, since jumps commute.
    pub fn seeded_as_future(seed: u32) -> Self {
        Self::seeded(seed).advanced(SUBSTREAM)
    }

    /// The first stream of `%dorng%`. It seeds R's default Mersenne Twister and then changes the
    /// kind, whereupon R seeds the new generator with one draw from the old.
    pub fn seeded_as_dorng(seed: u32) -> Self {
        // R scales the draw to [0, 1) and back by 2^32 - 1, rounding down.
        Self::seeded(first_twister_word(seed).saturating_sub(1))
    }

    /// The state after `count` calls of `parallel::nextRNGStream`.
    pub fn jumped(self, count: u64) -> Self {
        (0..64).filter(|k| count >> k & 1 == 1).fold(self, |state, k| state.advanced(STREAM + k))
    }

    fn advanced(self, log2_draws: usize) -> Self {
        let half = |h: usize| POWERS[log2_draws][h].map(|row| dot(row, self.0[h], MODULI[h]));
        Self([half(0), half(1)])
    }
}

impl Streams for Mrg32k3a {
    /// `.Random.seed[2:7]`, as unsigned numbers.
    fn checkpoint(&self, replicate: u64) -> Checkpoint {
        Checkpoint(self.jumped(replicate).0.concat())
    }
}

/// The words from which `set.seed` fills any generator's state.
fn scrambled(seed: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(seed), |x| Some(x.wrapping_mul(69_069).wrapping_add(1))).skip(51)
}

fn first_twister_word(seed: u32) -> u32 {
    // The first word's place in the state goes to the position.
    let state: Vec<_> = scrambled(seed).skip(1).take(398).collect();
    let joined = state[0] & 0x8000_0000 | state[1] & 0x7fff_ffff;
    let mut word = state[397] ^ joined >> 1 ^ ((joined & 1) * 0x9908_b0df);
    word ^= word >> 11;
    word ^= word << 7 & 0x9d2c_5680;
    word ^= word << 15 & 0xefc6_0000;
    word ^ word >> 18
}

const fn dot(a: [u64; 3], b: [u64; 3], modulus: u64) -> u64 {
    (a[0] * b[0] % modulus + a[1] * b[1] % modulus + a[2] * b[2] % modulus) % modulus
}

const fn square(matrix: &Matrix, modulus: u64) -> Matrix {
    let (mut product, mut entry) = ([[0; 3]; 3], 0);
    while entry < 9 {
        let (i, j) = (entry / 3, entry % 3);
        product[i][j] = dot(matrix[i], [matrix[0][j], matrix[1][j], matrix[2][j]], modulus);
        entry += 1;
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Read from `.Random.seed` in R 4.2.2, with doRNG 1.8.6 and future.apply 1.10.0.
    #[test]
    fn states_equal_rs() {
        let (parallel, future, dorng) =
            (Mrg32k3a::seeded, Mrg32k3a::seeded_as_future, Mrg32k3a::seeded_as_dorng);
        let expected = [
            (parallel(1), 0, "1280795612 4125696813 3852956682 3691408899 4072619880 1489374793"),
            (parallel(42), 2, "3936721085 2883110042 3806745505 1069515918 2574277581 1070199760"),
            (future(1), 0, "1758599292 395847541 373354099 2678426154 1293554115 3114677104"),
            (future(42), 2, "2878079473 2343594348 4004627464 1953140740 518544831 1295962379"),
            (dorng(1), 1, "3993711828 3260703280 959782055 3279874798 3295386959 459156296"),
            (dorng(42), 2, "163696641 894517111 3651323824 2688969586 1882429729 2945975592"),
        ];
        for (first, index, words) in expected {
            let words = words.split(' ').map(|word| word.parse().unwrap()).collect();
            assert_eq!(first.checkpoint(index), Checkpoint(words));
        }
    }

    #[test]
    fn a_long_jump_equals_a_chain_of_short_ones() {
        let first = Mrg32k3a::seeded(7);
        assert_eq!(first.jumped(1_000), (0..1_000).fold(first, |state, _| state.jumped(1)));
    }
}
