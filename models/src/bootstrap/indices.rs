//! The indices of a resample: the leading base-n digits of uniform fractions.
//!
//! A 64-bit word gives any k digits with a probability within a relative n^k / 2^64 of uniform.
//! Nothing is rejected, so every replicate takes the same number of draws.

use replicarlo_numerics::lanes::Words;
use replicarlo_numerics::stream::Generator;

/// Indices are made in groups of this many, whose look-ups the CPU can overlap.
pub(super) const GROUP: usize = 4;

/// The next base-`n` digit of `fraction` / 2^64, which is left holding the digits after it.
#[inline(always)]
pub(super) fn next_digit(fraction: &mut u64, n: usize) -> usize {
    let product = u128::from(*fraction) * n as u128;
    *fraction = product as u64;
    (product >> 64) as usize
}

/// How draws become the n indices of a resample.
#[derive(Clone, Copy)]
pub(super) struct Indices {
    n: usize,
    /// 1, 2 or [`GROUP`].
    per_word: usize,
}

impl Indices {
    /// Takes as many digits from a word as keep n^k within 2^44, and the bias within 2^-20.
    pub(super) fn new(n: usize, generator: Generator) -> Self {
        let per_word = match generator {
            Generator::Xoshiro if n <= 1 << 11 => 4,
            Generator::Xoshiro if n <= 1 << 22 => 2,
            // The later digits of a congruential draw are poor, or absent.
            _ => 1,
        };
        Self { n, per_word }
    }

    /// The draws that one resample takes.
    pub(super) fn words(self) -> usize {
        self.n.div_ceil(self.per_word)
    }

    /// The resample that one `lane` of `words` spells.
    pub(super) fn of<W: Words>(self, words: &[W], lane: usize) -> Resample<'_, W> {
        Resample { indices: self, words, lane }
    }
}

/// The indices of one resample, made as they are visited.
#[derive(Clone, Copy)]
pub(super) struct Resample<'a, W> {
    indices: Indices,
    words: &'a [W],
    lane: usize,
}

impl<W: Words> Resample<'_, W> {
    /// Calls `visit` with each place in a group in turn, and the item of `items` drawn for it.
    /// There must be n items.
    #[inline(always)]
    pub(super) fn visit<T>(self, items: &[T], visit: impl FnMut(usize, &T)) {
        match self.indices.per_word {
            4 => self.visit_groups::<1, T>(items, visit),
            2 => self.visit_groups::<2, T>(items, visit),
            _ => self.visit_groups::<4, T>(items, visit),
        }
    }

    pub(super) fn to_vec(self) -> Vec<usize> {
        let mut drawn = Vec::new();
        self.visit(&Vec::from_iter(0..self.indices.n), |_, &index| drawn.push(index));
        drawn
    }

    /// With the words in a group known, the compiler unrolls it.
    #[inline(always)]
    fn visit_groups<const WORDS: usize, T>(self, items: &[T], mut visit: impl FnMut(usize, &T)) {
        let (whole, rest) = self.words.split_at(items.len() / GROUP * WORDS);
        for words in whole.as_chunks::<WORDS>().0 {
            self.visit_group::<WORDS, T>(words, GROUP, items, &mut visit);
        }
        self.visit_group::<WORDS, T>(rest, items.len() % GROUP, items, &mut visit);
    }

    #[inline(always)]
    fn visit_group<const WORDS: usize, T>(
        self,
        words: &[W],
        places: usize,
        items: &[T],
        visit: &mut impl FnMut(usize, &T),
    ) {
        let (per_word, mut fraction) = (GROUP / WORDS, 0);
        for place in 0..GROUP {
            if place < places {
                if place % per_word == 0 {
                    fraction = words[place / per_word].lanes()[self.lane];
                }
                let index = next_digit(&mut fraction, items.len());
                // SAFETY: a fraction below 1 times a positive length is below that length. With no
                // items there are no places.
                visit(place, unsafe { items.get_unchecked(index) });
            }
        }
    }
}
