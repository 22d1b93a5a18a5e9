//! A short experiment's first cell, and its draws made the plain way to compare with.

use std::f64::consts::TAU;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Problem};
use replicarlo_models::{Kind, Model};
use serde_json::Value;

use crate::support;

pub(crate) struct Trial {
    pub(crate) id: Hash,
    pub(crate) notices: Vec<String>,
    model: Box<dyn Model>,
    replicates: u64,
}

impl Trial {
    /// `top` and `model` are lines of TOML, which may be parted by semicolons.
    pub(crate) fn new(top: &str, model: &str) -> Result<Self, Problem> {
        Self::with_csv(top, model, "")
    }

    /// The experiment may name the file `x.csv`, which holds `csv`.
    pub(crate) fn with_csv(top: &str, model: &str, csv: &str) -> Result<Self, Problem> {
        let text = format!("{top}\n[model]\n{model}\n").replace(';', "\n");
        let cell = support::cells(&text, &[("x.csv", csv)])?.swap_remove(0);
        let Kind::BuiltIn(model) = cell.kind else { panic!("not a built-in model") };
        let replicates = Experiment::parse(Source::from_text("", &text))?.settings().replicates;
        Ok(Self { id: cell.id, notices: cell.notices, model, replicates })
    }

    pub(crate) fn rows(&self) -> Rows {
        support::rows(&*self.model, 0..self.replicates)
    }

    /// What `replay` shows.
    pub(crate) fn data(&self, replicate: u64) -> Value {
        self.model.data(&self.model.streams().checkpoint(replicate)).unwrap()
    }
}

/// One replicate's draws, from `rand_xoshiro` or from the definition of minstd.
pub(crate) enum Plain {
    Xoshiro(Xoshiro256PlusPlus),
    Minstd(u64),
}

impl Plain {
    pub(crate) fn xoshiro(seed: u64, replicate: usize) -> Self {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        (0..replicate).for_each(|_| generator.jump());
        Self::Xoshiro(generator)
    }

    /// The next draw as a fraction of 2^64.
    pub(crate) fn word(&mut self) -> u64 {
        match self {
            Self::Xoshiro(generator) => generator.next_u64(),
            Self::Minstd(_) => (self.uniform() * (1u128 << 64) as f64) as u64,
        }
    }

    pub(crate) fn uniform(&mut self) -> f64 {
        match self {
            Self::Xoshiro(generator) => ((generator.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON,
            Self::Minstd(x) => {
                *x = *x * 16_807 % 2_147_483_647;
                *x as f64 / 2_147_483_647.0
            }
        }
    }

    pub(crate) fn normals(&mut self, count: usize) -> Vec<f64> {
        let pair = |_| {
            let radius = (-2.0 * libm::log(self.uniform())).sqrt();
            let (sin, cos) = libm::sincos(TAU * self.uniform());
            [radius * cos, radius * sin]
        };
        (0..count.div_ceil(2)).flat_map(pair).take(count).collect()
    }
}

/// The mean of `values` and its standard error.
pub(crate) fn mean_and_se(values: &[f64]) -> (f64, f64) {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (mean, (values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / (n - 1.0) / n).sqrt())
}

/// The mean of `values` is within four standard errors of `expected`.
#[track_caller]
pub(crate) fn assert_mean(values: &[f64], expected: f64) {
    let (mean, se) = mean_and_se(values);
    assert!((mean - expected).abs() <= 4.0 * se, "{mean} ({se}), not {expected}");
}

#[track_caller]
pub(crate) fn assert_close(actual: &[f64], expected: &[f64]) {
    let close = |(a, e): (&f64, &f64)| (a - e).abs() <= 1e-10 * e.abs().max(1.0);
    let agree = actual.len() == expected.len() && actual.iter().zip(expected).all(close);
    assert!(agree, "{actual:?}, not {expected:?}");
}

/// A list of numbers in what `replay` shows.
pub(crate) fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}
