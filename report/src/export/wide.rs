//! The wide layout: a line for each replicate, and columns for each outcome.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::rows::{Outcome, Rows};

use super::lines::{Column, ERROR, Header, Holds, Lines, REPLICATE, WARNING, joined};
use crate::spreadsheet::distinct;

const SUFFIXES: [&str; 6] = ["", ".se", ".lower", ".upper", ".p", ".statistic"];
/// The place of `.p` among them.
const P: usize = 4;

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
    numbers: [bool; 6],
    flag: bool,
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

    /// The header, with a column of warnings if the run is `warned`.
    pub(super) fn header(&self, grid_keys: &[String], warned: bool) -> Header {
        let mut taken = [REPLICATE, ERROR].map(String::from).into();
        let grid_keys = distinct(grid_keys, "grid", &mut taken);
        let (mut names, mut holds) = (Vec::new(), Vec::new());
        for shape in &self.outcomes {
            for part in shape.parts() {
                names.push(format!("{}{}", shape.name, SUFFIXES[part]));
                let boolean = part == 0 && shape.flag && !shape.numbers[0];
                holds.push(if boolean { Holds::Booleans } else { Holds::Numbers });
            }
        }
        let mut columns: Vec<_> =
            distinct(&names, "outcome", &mut taken).into_iter().zip(holds).collect();
        // An outcome called `warning` keeps its name.
        let warning =
            distinct(&[WARNING.into()], REPLICATE, &mut taken).into_iter().filter(|_| warned);
        columns.extend([ERROR.into()].into_iter().chain(warning).map(|name| (name, Holds::Texts)));
        Header { grid_keys, columns }
    }

    /// The lines under [`Self::header`]; `None` if `rows` do not fit it.
    pub(super) fn lines<'a>(&self, rows: &'a Rows, warned: bool) -> Option<Lines<'a>> {
        let texts = |of: &dyn Fn(u64) -> Option<Arc<str>>| {
            Column::Texts((0..).zip(rows.range()).filter_map(|(i, r)| Some((i, of(r)?))).collect())
        };
        let mut columns: Vec<_> = self.values(rows)?.into_iter().map(Column::Numbers).collect();
        columns.push(texts(&|replicate| joined(rows.failures_of(replicate))));
        columns.extend(warned.then(|| texts(&|replicate| joined(rows.warnings_of(replicate)))));
        Some(Lines { replicates: rows.range(), per_replicate: 1, columns })
    }

    /// The values of `rows` for each outcome's columns, empty where they are all missing.
    /// `None` if `rows` are ragged, or have a column that was not observed.
    fn values<'a>(&self, rows: &'a Rows) -> Option<Vec<Cow<'a, [f64]>>> {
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
        let column = |shape: &Shape, outcome: Option<&'a Outcome>, part: usize| match outcome {
            // A test's rejection does not stand in for its missing estimate.
            Some(outcome) if part == 0 && !(shape.numbers[0] && shape.numbers[P]) => {
                value_or_flag(outcome)
            }
            Some(outcome) => numbers(outcome)[part].into(),
            None => Cow::default(),
        };
        let shapes = self.outcomes.iter().zip(given);
        Some(
            shapes
                .flat_map(|(shape, given)| shape.parts().map(move |p| column(shape, given, p)))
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

fn numbers(outcome: &Outcome) -> [&[f64]; 6] {
    [&outcome.value, &outcome.se, &outcome.lower, &outcome.upper, &outcome.p, &outcome.statistic]
}

/// A script may give a boolean in one replicate and a number in the next. They share a column.
fn value_or_flag(Outcome { value, flag, .. }: &Outcome) -> Cow<'_, [f64]> {
    match (value.is_empty(), flag.is_empty()) {
        (_, true) => value.into(),
        (true, _) => flag.into(),
        _ => value.iter().zip(flag).map(|(&x, &flag)| if x.is_nan() { flag } else { x }).collect(),
    }
}
