mod fit;
mod streams;
mod vectors;

use super::*;
use crate::lanes::{Job, Lanes, Level, Mask, Single};
use crate::probability::{Tail, pchisq};
use crate::stream::Xoshiro;
use crate::testing::same;

/// What a call draws.
#[derive(Debug, Clone, Copy)]
enum Kind {
    Numbers(Sampler),
    /// Its parameter, if it has one, is the weights.
    Sample {
        population: usize,
        replace: bool,
    },
    /// Its parameters are mu and Sigma.
    Multivariate,
}

/// A call, made in each of `count` replicates from `first` on.
#[derive(Clone, Copy)]
struct Calls<'a> {
    kind: Kind,
    /// The parameters of a replicate.
    parameters: &'a dyn Fn(usize) -> Vec<Vec<f64>>,
    len: usize,
    number: u64,
    first: usize,
    count: usize,
}

/// What one replicate drew.
#[derive(Debug)]
struct Drawn {
    values: Vec<f64>,
    invalid: bool,
}

impl Job for Calls<'_> {
    type Output = Vec<Drawn>;

    fn run<V: Lanes>(self) -> Vec<Drawn> {
        let start = Xoshiro::seeded(1).jumped(self.first as u64);
        let mut streams = CallStreams::<V>::new(start, self.number);
        let (mut out, mut drawn, mut urn) = (vec![V::splat(0.0); self.len], Vec::new(), None);
        for first in (self.first..self.first + self.count).step_by(V::WIDTH) {
            let parameters = self.parameters_in_lanes::<V>(first);
            let parameters: Vec<_> = parameters.iter().map(Vec::as_slice).collect();
            let stream = streams.next_batch();
            let invalid = match self.kind {
                Kind::Numbers(sampler) => sampler.fill(&mut { stream }, &parameters, &mut out),
                Kind::Sample { population, replace } => urn
                    .get_or_insert_with(|| Urn::new(population))
                    .sample(stream, replace, parameters.first().copied(), &mut out),
                Kind::Multivariate => {
                    let mut law = MultivariateNormal::new(parameters[0].len());
                    law.factor(parameters[1]) | law.fill(stream, parameters[0], &mut out)
                }
            };
            drawn.extend((0..V::WIDTH).map(|lane| Drawn {
                values: out.iter().map(|x| x.lanes()[lane]).collect(),
                invalid: invalid.bits() >> lane & 1 == 1,
            }));
        }
        drawn.truncate(self.count);
        drawn
    }
}

impl<'a> Calls<'a> {
    fn new(
        kind: Kind,
        parameters: &'a dyn Fn(usize) -> Vec<Vec<f64>>,
        [count, len]: [usize; 2],
    ) -> Self {
        Self { kind, parameters, len, number: 0, first: 0, count }
    }

    fn parameters_in_lanes<V: Lanes>(self, first: usize) -> Vec<Vec<V>> {
        let replicates: Vec<_> = (first..first + V::WIDTH).map(self.parameters).collect();
        let entry = |k: usize, i: usize| {
            V::load(&replicates.iter().map(|parameters| parameters[k][i]).collect::<Vec<_>>())
        };
        let parameter = |k: usize| (0..replicates[0][k].len()).map(|i| entry(k, i)).collect();
        (0..replicates[0].len()).map(parameter).collect()
    }

    fn draw(self) -> Vec<Drawn> {
        Level::current().dispatch(self)
    }

    /// The draws, which at every level and in any lane must be those of each replicate alone.
    fn draw_everywhere(self) -> Vec<Drawn> {
        let alone = self.run::<Single>();
        for (level, skipped) in Level::available().into_iter().flat_map(|l| [(l, 0), (l, 3)]) {
            let later = Self { first: self.first + skipped, count: self.count - skipped, ..self };
            for (got, alone) in level.dispatch(later).iter().zip(&alone[skipped..]) {
                let equal = got.invalid == alone.invalid && begins(&got.values, &alone.values);
                assert!(equal, "{:?} at {level} gave {got:?}, not {alone:?}", self.kind);
            }
        }
        alone
    }
}

fn begins(longer: &[f64], shorter: &[f64]) -> bool {
    longer.len() >= shorter.len() && longer.iter().zip(shorter).all(|(&a, &b)| same(a, b))
}

/// A correct sampler fails one test in this many, and there are about a hundred tests.
const SIGNIFICANCE: f64 = 1e-5;

/// The p-value of Pearson's test. A cell of probability 0 must be empty.
fn pearson(counts: &[usize], probabilities: &[f64]) -> f64 {
    let total = counts.iter().sum::<usize>() as f64;
    let (mut statistic, mut df) = (0.0, -1.0);
    for (&count, &p) in counts.iter().zip(probabilities).filter(|&(&n, &p)| n > 0 || p > 0.0) {
        let excess = count as f64 - total * p;
        (statistic, df) = (statistic + excess * excess / (total * p), df + 1.0);
    }
    pchisq(Single(statistic), Single(df), Tail::UPPER).0
}
