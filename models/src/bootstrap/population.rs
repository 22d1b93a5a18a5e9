//! What a replicate's sample is drawn from: a distribution, or a column of the user's data.

use std::f64::consts::{E, LN_2};

use replicarlo_common::experiment::{Field, Keys, Written};
use replicarlo_common::table::Table;
use replicarlo_common::text::{abridged, nearest};
use replicarlo_common::{Hasher, Problem, vectorised};
use replicarlo_numerics::lanes::{Lanes, Words};

use super::indices::next_digit;
use super::interval::quantile;
use super::statistic::Statistic;
use crate::vector::{Draws, exp};

pub(super) enum Population {
    Distribution(Distribution),
    /// Sampled with replacement.
    Data(Vec<f64>),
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
    pub(super) fn read(keys: &Keys<'_>) -> Result<Self, Problem> {
        match (keys.get("data"), keys.get("distribution"), keys.get("column")) {
            (Some(data), None, column) => read_data(data, column).map(Self::Data),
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

    /// Data count by their numbers alone, so how the file was saved changes nothing.
    pub(super) fn identify(&self, identity: &mut Hasher) {
        match self {
            Self::Distribution(which) => identity.text("distribution").integer(*which as u64),
            Self::Data(values) => identity.text("data").floats(values),
        };
    }

    pub(super) fn truth(&self, statistic: Statistic) -> f64 {
        let (mean, median) = match self {
            Self::Distribution(Normal) => (0.0, 0.0),
            Self::Distribution(Lognormal) => (E.sqrt(), 1.0),
            Self::Distribution(Exponential) => (1.0, LN_2),
            Self::Distribution(Uniform) => (0.5, 0.5),
            Self::Data(values) => (
                values.iter().sum::<f64>() / values.len() as f64,
                quantile(&mut values.clone(), 0.5),
            ),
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
                Self::Data(values) => {
                    let mut word = [V::Words::splat(0)];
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

fn read_data(data: Field<'_>, column: Option<Field<'_>>) -> Result<Vec<f64>, Problem> {
    let (path, file) = data.file()?;
    let table = Table::read(path, file.bytes())?;
    let index = match column {
        Some(column) => find_column(column, path, &table)?,
        None if table.width() == 1 => 0,
        None => {
            let message = format!("`{path}` has {} columns", table.width());
            return Err(data.problem(message, format!("set `column` to {}", choices(&table))));
        }
    };
    let values = table.column(index)?;
    if values.iter().all(|&value| value == values[0]) {
        let message = format!("the data in `{path}` do not vary");
        return Err(data.problem(message, "give a column with at least two different values"));
    }
    Ok(values)
}

/// By its name, in any letter case if that is clear, or by its position from 1.
fn find_column(column: Field<'_>, path: &str, table: &Table) -> Result<usize, Problem> {
    let names = table.names().unwrap_or_default();
    let Written::Text(wanted) = column.written() else {
        // With names at hand, a position could be counted with or without the row labels.
        let position = column.size(1..=table.width()).ok().filter(|_| names.is_empty());
        return position
            .map(|from_one| from_one - 1)
            .ok_or_else(|| column.expected(&choices(table)));
    };
    let wanted = wanted.trim();
    let alike = (0..names.len()).filter(|&i| names[i].to_lowercase() == wanted.to_lowercase());
    match (names.iter().position(|name| name == wanted), &*alike.collect::<Vec<_>>()) {
        (Some(index), _) | (None, &[index]) => Ok(index),
        _ => {
            let message = format!("`{path}` has no column named {:?}", abridged(wanted, 80));
            let remedy = match nearest(wanted, names.iter().map(String::as_str)) {
                Some(guess) => format!("did you mean {:?}? Give", abridged(guess, 80)),
                None => "the file has no header, so give".into(),
            };
            Err(column.problem(message, format!("{remedy} {}", choices(table))))
        }
    }
}

fn choices(table: &Table) -> String {
    match table.names() {
        Some(names) => format!("one of the names {}", abridged(&format!("{names:?}"), 300)),
        None => format!("a position from 1 to {}", table.width()),
    }
}
