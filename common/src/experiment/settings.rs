//! What an experiment says outside its model.

use std::path::Path;

use super::{Field, Keys, Source};
use crate::measure::Measure;
use crate::stop::Stop;
use crate::{Problem, limits};
use replicarlo_numerics::stream::Generator;

pub(super) const KEYS: [&str; 7] =
    ["name", "replicates", "seed", "alpha", "common_random_numbers", "generator", "keep_rows"];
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
    /// When a cell may stop short of `replicates`.
    pub stop: Option<Stop>,
}

impl Settings {
    /// The stream index of replicate 0 of `cell`.
    pub fn first_stream(&self, cell: usize) -> u64 {
        if self.common_random_numbers { 0 } else { cell as u64 * limits::REPLICATES }
    }

    /// Whether rows must be stored whatever the model: on request, and for quantiles.
    pub fn asks_for_rows(&self) -> bool {
        self.keep_rows || !self.quantiles.is_empty()
    }

    pub(super) fn read(source: &Source, top: &Keys<'_>) -> Result<Self, Problem> {
        // A model may have sections of its own, which are its kind's to judge.
        let sections = top.fields().iter().filter(|field| field.table().is_ok());
        let own = sections.filter(|_| top.get("model").is_some()).map(|field| field.key());
        let own: Vec<_> = own.filter(|key| !SECTIONS.contains(key)).collect();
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
        let quantiles = top.or("summary", Vec::new(), read_quantiles)?;
        let stop = top.get("stop").map(|section| read_stop(section, &quantiles)).transpose()?;
        Ok(Self {
            name: name.into(),
            replicates,
            seed,
            alpha: top.or("alpha", 0.05, probability)?,
            common_random_numbers: top.or("common_random_numbers", true, Field::boolean)?,
            generator: top.or("generator", Generator::Xoshiro, |f| f.choice(&Generator::NAMES))?,
            keep_rows: top.or("keep_rows", false, Field::boolean)?,
            quantiles,
            stop,
        })
    }
}

fn probability(field: Field<'_>) -> Result<f64, Problem> {
    let value = field.number()?;
    let inside = 0.0 < value && value < 1.0;
    if inside { Ok(value) } else { Err(field.expected("a number between 0 and 1, such as 0.05")) }
}

fn read_quantiles(section: Field<'_>) -> Result<Vec<f64>, Problem> {
    let keys = Keys::of(section)?;
    keys.allow(&["quantiles"])?;
    let listed = keys.get("quantiles").map(Field::list).unwrap_or_default();
    if listed.len() > limits::QUANTILES {
        let remedy = format!("ask for at most {}, or export the rows", limits::QUANTILES);
        return Err(keys.problem("quantiles", "there are too many quantiles", remedy));
    }
    let mut quantiles = listed.into_iter().map(probability).collect::<Result<Vec<_>, _>>()?;
    quantiles.sort_by(f64::total_cmp);
    quantiles.dedup();
    Ok(quantiles)
}

fn read_stop(section: Field<'_>, quantiles: &[f64]) -> Result<Stop, Problem> {
    let keys = Keys::of(section)?;
    keys.allow(&["outcome", "measure", "mcse"])?;
    let with_error =
        Measure::PLAIN.into_iter().filter(|m| ![Measure::Min, Measure::Max].contains(m));
    let measures = with_error.chain(quantiles.iter().map(|&p| Measure::Quantile(p)));
    let named: Vec<_> = measures.map(|measure| (measure.to_string(), measure)).collect();
    let choices: Vec<_> = named.iter().map(|(name, measure)| (name.as_str(), *measure)).collect();
    let field = keys.require("measure", "\"mean\"")?;
    let measure = field.choice(&choices).map_err(|problem| match field.text().map(str::parse) {
        Ok(Ok(Measure::Quantile(p))) => {
            Problem { remedy: format!("list {p} under [summary] `quantiles` too"), ..problem }
        }
        _ => problem,
    })?;
    Ok(Stop {
        outcome: keys.require("outcome", "\"rao\"")?.text()?.into(),
        measure,
        mcse: keys.require("mcse", "0.001")?.positive()?,
    })
}
