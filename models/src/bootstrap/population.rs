//! What a replicate's sample is drawn from: a distribution, or a column of the user's data.

use std::f64::consts::{E, LN_2};
use std::sync::Arc;

use replicarlo_common::experiment::Keys;
use replicarlo_common::{Hasher, Problem, vectorised};
use replicarlo_numerics::lanes::{Lanes, Words};

use super::data::Data;
use super::indices::next_digit;
use super::statistic::Statistic;
use crate::vector::{Draws, exp};

pub(super) enum Population {
    Distribution(Distribution),
    /// Sampled with replacement.
    Data(Arc<Data>),
}

#[derive(Clone, Copy)]
pub(super) enum Distribution {
    Normal = 0,
    Lognormal = 1,
    Exponential = 2,
    Uniform = 3,
}

use Distribution::{Exponential, Lognormal, Normal, Uniform};

const DISTRIBUTIONS: [(&str, Distribution); 4] = [
    ("normal", Normal),
    ("lognormal", Lognormal),
    ("exponential", Exponential),
    ("uniform", Uniform),
];

impl Population {
    pub(super) fn read(keys: &Keys<'_>, notices: &mut Vec<String>) -> Result<Self, Problem> {
        match (keys.get("data"), keys.get("distribution"), keys.get("column")) {
            (Some(data), None, column) => Data::read(data, column, notices).map(Self::Data),
            (Some(_), Some(both), _) => {
                Err(both.problem("`distribution` and `data` are both given", "keep one of them"))
            }
            (None, _, Some(column)) => {
                Err(column
                    .problem("`column` needs `data`", "add a line such as `data = \"x.csv\"`"))
            }
            (None, ..) => keys
                .or("distribution", Normal, |f| f.choice(&DISTRIBUTIONS))
                .map(Self::Distribution),
        }
    }

    pub(super) fn identify(&self, identity: &mut Hasher) {
        match self {
            Self::Distribution(which) => _ = identity.text("distribution").integer(*which as u64),
            Self::Data(data) => data.identify(identity),
        }
    }

    pub(super) fn truth(&self, statistic: Statistic) -> f64 {
        let (mean, median) = match self {
            Self::Distribution(Normal) => (0.0, 0.0),
            Self::Distribution(Lognormal) => (E.sqrt(), 1.0),
            Self::Distribution(Exponential) => (1.0, LN_2),
            Self::Distribution(Uniform) => (0.5, 0.5),
            Self::Data(data) => (data.mean, data.median),
        };
        if statistic == Statistic::Mean { mean } else { median }
    }

    /// The draws that a sample of `n` takes.
    pub(super) fn draws(&self, n: usize) -> u64 {
        match self {
            Self::Distribution(Normal | Lognormal) => n.next_multiple_of(2) as u64,
            _ => n as u64,
        }
    }

    pub(super) fn draw<V: Lanes>(&self, draws: &mut Draws<V>, sample: &mut [V]) {
        vectorised!(V, {
            match self {
                Self::Distribution(Normal) => draws.fill_normals(sample),
                Self::Distribution(Uniform) => draws.fill_uniforms(sample),
                Self::Distribution(Lognormal) => {
                    draws.fill_normals(sample);
                    for x in sample {
                        *x = exp(*x);
                    }
                }
                Self::Distribution(Exponential) => draws.fill_exponentials(sample),
                Self::Data(data) => {
                    let (values, mut word) = (data.values.as_slice(), [V::Words::splat(0)]);
                    for x in sample {
                        draws.fill_words(&mut word);
                        for (x, fraction) in x.lanes_mut().iter_mut().zip(word[0].lanes_mut()) {
                            *x = values[next_digit(fraction, values.len())];
                        }
                    }
                }
            }
        })
    }
}
