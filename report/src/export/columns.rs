//! Which columns an export has, and what they are called.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::rows::{Outcome, Rows};

use crate::spreadsheet::distinct;

pub(super) const REPLICATE: &str = "replicate";
pub(super) const ERROR: &str = "error";
const SUFFIXES: [&str; 4] = ["", ".se", ".lower", ".upper"];

/// The outcomes of a run and the columns that each has, in order of first appearance.
#[derive(Debug, Clone, Default)]
pub struct Columns {
    outcomes: Vec<Shape>,
    places: HashMap<Arc<str>, usize>,
}

#[derive(Debug, Clone, Default)]
struct Shape {
    name: Arc<str>,
    /// Which of [`SUFFIXES`] it has numbers for.
    numbers: [bool; 4],
    flag: bool,
}

/// The names of all the columns but [`REPLICATE`] and [`ERROR`], made distinct.
pub(super) struct Header {
    pub(super) grid_keys: Vec<String>,
    /// Each with whether it holds booleans.
    pub(super) outcomes: Vec<(String, bool)>,
}

impl Columns {
    /// Adds the outcomes and columns of `rows`.
    pub fn observe(&mut self, rows: &Rows) {
        for outcome in &rows.outcomes {
            let place = *self.places.entry(outcome.name.clone()).or_insert_with(|| {
                self.outcomes.push(Shape { name: outcome.name.clone(), ..Shape::default() });
                self.outcomes.len() - 1
            });
            let shape = &mut self.outcomes[place];
            shape.flag |= !outcome.flag.is_empty();
            for (has, column) in shape.numbers.iter_mut().zip(numbers(outcome)) {
                *has |= !column.is_empty();
            }
        }
    }

    /// The values of `rows` for each of [`Header::outcomes`], empty where they are all missing.
    /// `None` if `rows` are ragged, or have a column that was not observed.
    pub(super) fn values<'a>(&self, rows: &'a Rows) -> Option<Vec<Cow<'a, [f64]>>> {
        let mut given = vec![None; self.outcomes.len()];
        for outcome in &rows.outcomes {
            let place = *self.places.get(&outcome.name)?;
            let Shape { numbers: observed, flag, .. } = self.outcomes[place];
            let columns =
                numbers(outcome).into_iter().zip(observed).chain([(&*outcome.flag, flag)]);
            let mut filled = columns.filter(|(column, _)| !column.is_empty());
            filled.all(|(column, observed)| observed && column.len() == rows.len).then_some(())?;
            given[place] = Some(outcome);
        }
        let column = |outcome: Option<&'a Outcome>, part: usize| match outcome {
            Some(outcome) if part == 0 => value_or_flag(outcome),
            Some(outcome) => numbers(outcome)[part].into(),
            None => Cow::default(),
        };
        let shapes = self.outcomes.iter().zip(given);
        Some(
            shapes
                .flat_map(|(shape, given)| shape.parts().map(move |p| column(given, p)))
                .collect(),
        )
    }
}

impl Shape {
    /// Places in [`SUFFIXES`]. An outcome that was always missing still has its own column.
    fn parts(&self) -> impl Iterator<Item = usize> {
        (0..SUFFIXES.len()).filter(|&part| part == 0 || self.numbers[part])
    }
}

impl Header {
    pub(super) fn new(grid_keys: &[String], columns: &Columns) -> Self {
        let mut taken = [REPLICATE, ERROR].map(String::from).into();
        let grid_keys = distinct(grid_keys, "grid", &mut taken);
        let (mut names, mut booleans) = (Vec::new(), Vec::new());
        for shape in &columns.outcomes {
            for part in shape.parts() {
                names.push(format!("{}{}", shape.name, SUFFIXES[part]));
                booleans.push(part == 0 && shape.flag && !shape.numbers[0]);
            }
        }
        let outcomes = distinct(&names, "outcome", &mut taken).into_iter().zip(booleans).collect();
        Self { grid_keys, outcomes }
    }
}

fn numbers(outcome: &Outcome) -> [&[f64]; 4] {
    [&outcome.value, &outcome.se, &outcome.lower, &outcome.upper]
}

/// A script may give a boolean in one replicate and a number in the next. They share a column.
fn value_or_flag(Outcome { value, flag, .. }: &Outcome) -> Cow<'_, [f64]> {
    match (value.is_empty(), flag.is_empty()) {
        (_, true) => value.into(),
        (true, _) => flag.into(),
        _ => value.iter().zip(flag).map(|(&x, &flag)| if x.is_nan() { flag } else { x }).collect(),
    }
}
