//! What an experiment says outside its model.

use std::path::Path;

use super::summary::{read_stop, read_summary};
use super::{Field, Keys, Source};
use crate::measure::Asked;
use crate::stop::Stop;
use crate::{Problem, limits};
use replicarlo_numerics::stream::Generator;

pub(super) const KEYS: [&str; 8] = [
    "name",
    "replicates",
    "seed",
    "alpha",
    "common_random_numbers",
    "generator",
    "keep_rows",
    "cells",
];
pub(super) const SECTIONS: [&str; 4] = ["model", "grid", "summary", "stop"];

/// The settings that all cells share, with defaults and overrides applied.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The run's name.
    pub name: String,
    /// L, per cell; the cap when there is a `stop`.
    pub replicates: u64,
    /// The seed of every stream.
    pub seed: u64,
    /// The size of tests, and one minus the level of intervals.
    pub alpha: f64,
    /// Whether replicate r has the same stream in every cell.
    pub common_random_numbers: bool,
    /// The generator of the built-in models.
    pub generator: Generator,
    /// Whether the user asked for rows to be stored.
    pub keep_rows: bool,
    /// The probabilities of the quantiles to report.
    pub quantiles: Vec<f64>,
    /// All the further measures to report, those quantiles among them.
    pub asked: Asked,
    /// When a cell may stop short of `replicates`.
    pub stop: Option<Stop>,
}

impl Settings {
    /// The stream index of replicate 0 of `cell`.
    pub fn first_stream(&self, cell: usize) -> u64 {
        if self.common_random_numbers { 0 } else { cell as u64 * limits::REPLICATES }
    }

    /// Whether rows must be stored whatever the model: on request, and for the measures that
    /// need them.
    pub fn asks_for_rows(&self) -> bool {
        self.keep_rows || self.asked.needs_rows()
    }

    pub(super) fn read(source: &Source, top: &Keys<'_>) -> Result<Self, Problem> {
        // A model may have sections of its own, which are its kind's to judge.
        let sections = top.fields().iter().filter(|field| field.table().is_ok());
        let own = sections.filter(|_| top.get("model").is_some()).map(|field| field.key());
        let own: Vec<_> = own.filter(|key| !SECTIONS.contains(key) && *key != "cells").collect();
        top.allow(&[&KEYS[..], &SECTIONS, &own].concat())?;
        let stem = Path::new(&source.path).file_stem().and_then(|stem| stem.to_str());
        let name = top.or("name", stem.unwrap_or("experiment"), Field::text)?;
        if name.trim().is_empty() || name.len() > limits::NAME_BYTES {
            let remedy = format!("give a `name` of 1 to {} bytes", limits::NAME_BYTES);
            return Err(top.problem("name", "the name is empty or too long", remedy));
        }
        let replicates = match source.replicates {
            Some(count @ 1..=limits::REPLICATES) => count,
            Some(count) => {
                let message = format!("cannot run {count} replicates");
                return Err(Problem::new(&source.path, None, message, "ask for 1 to 2^40"));
            }
            None => top.require("replicates", "10_000")?.integer(1..=limits::REPLICATES)?,
        };
        let seed = match source.seed {
            Some(seed) => seed,
            None => top.require("seed", "1")?.integer(0..=u64::MAX)?,
        };
        let mut asked = top.or("summary", Asked::default(), read_summary)?;
        let stop = top.get("stop").map(|section| read_stop(section, &mut asked)).transpose()?;
        Ok(Self {
            name: name.into(),
            replicates,
            seed,
            alpha: top.or("alpha", 0.05, probability)?,
            common_random_numbers: top.or("common_random_numbers", true, Field::boolean)?,
            generator: top.or("generator", Generator::Xoshiro, |f| f.choice(&Generator::NAMES))?,
            keep_rows: top.or("keep_rows", false, Field::boolean)?,
            quantiles: asked.probabilities(),
            asked,
            stop,
        })
    }
}

pub(super) fn probability(field: Field<'_>) -> Result<f64, Problem> {
    let value = field.number()?;
    let inside = 0.0 < value && value < 1.0;
    if inside { Ok(value) } else { Err(field.expected("a number between 0 and 1, such as 0.05")) }
}
