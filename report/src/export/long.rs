//! The long layout: a line for each method and term in each replicate, with the same columns for
//! every study.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use replicarlo_common::label::Label;
use replicarlo_common::measure::is_of_reference;
use replicarlo_common::results::Results;
use replicarlo_common::rows::{Outcome, Rows};

use super::lines::{Column, ERROR, Header, Holds, Lines, REPLICATE, WARNING, joined};
use crate::family;
use crate::spreadsheet::distinct_in_any_case;

const NUMBERS: [&str; 6] = ["estimate", "se", "lower", "upper", "p", "truth"];

pub(super) struct Long {
    slots: Vec<Slot>,
    /// For each cell, the places in `slots` of each replicate's lines.
    cells: Vec<Arc<[usize]>>,
}

/// One of a replicate's lines.
#[derive(Default)]
struct Slot {
    /// Empty for a line that only carries messages.
    outcome: Arc<str>,
    declared: Label,
    /// The same, or what the outcome's name suggests.
    shown: Label,
}

impl Long {
    /// A cell has lines for all its outcomes in every replicate, so failures can be counted.
    pub(super) fn new(results: &Results) -> Self {
        let guessed = family::guessed_labels(results);
        let (mut slots, mut places, mut cells) =
            (Vec::new(), HashMap::new(), Vec::<Arc<[_]>>::new());
        let mut place = |slots: &mut Vec<Slot>, slot: Slot| {
            *places.entry((slot.outcome.clone(), slot.shown.method.clone())).or_insert_with(|| {
                slots.push(slot);
                slots.len() - 1
            })
        };
        for cell in &results.cells {
            let mut own = Vec::new();
            for figures in cell.figures.chunk_by(|a, b| a.outcome == b.outcome) {
                let outcome = figures[0].outcome.clone();
                let declared = results.label(&outcome).cloned().unwrap_or_default();
                let shown = guessed.get(&*outcome).unwrap_or(&declared).clone();
                own.push(place(&mut slots, Slot { outcome, declared, shown }));
            }
            // A method that never gave anything still has its failures to show.
            for method in cell.by_method.keys() {
                if !own.iter().any(|&slot| slots[slot].belongs_to(method)) {
                    let declared = Label::new(Some(method), None);
                    own.push(place(
                        &mut slots,
                        Slot { shown: declared.clone(), declared, ..Slot::default() },
                    ));
                }
            }
            if own.is_empty() {
                own.push(place(&mut slots, Slot::default()));
            }
            let same = cells.last().filter(|last| last[..] == own[..]).cloned();
            cells.push(same.unwrap_or_else(|| own.into()));
        }
        Self { slots, cells }
    }

    pub(super) fn header(grid_keys: &[String]) -> Header {
        let texts = |names: [&'static str; 2]| names.map(|name| (name, Holds::Texts));
        let columns = texts(["method", "term"]).into_iter();
        let columns = columns.chain(NUMBERS.map(|name| (name, Holds::Numbers)));
        let columns = columns.chain(texts([ERROR, WARNING]));
        let columns: Vec<_> = columns.map(|(name, holds)| (name.to_owned(), holds)).collect();
        let taken = columns.iter().map(|(name, _)| name.as_str()).chain([REPLICATE]);
        Header { grid_keys: distinct_in_any_case(grid_keys, "grid", taken), columns }
    }

    pub(super) fn per_replicate(&self, cell: usize) -> usize {
        self.cells[cell].len()
    }

    /// `None` if `rows` have an outcome that the cell's results lack.
    pub(super) fn lines(&self, cell: usize, rows: &Rows) -> Option<Lines<'static>> {
        let slots: Vec<_> = self.cells[cell].iter().map(|&place| &self.slots[place]).collect();
        let known: HashSet<_> = slots.iter().map(|slot| &slot.outcome).collect();
        let is_new = |o: &Outcome| !known.contains(&o.name) && o.label.factor().is_none();
        if rows.outcomes.iter().any(is_new) {
            return None;
        }
        let by_name: HashMap<_, _> = rows.outcomes.iter().map(|o| (&o.name, o)).collect();
        let outcomes: Vec<_> = slots.iter().map(|slot| by_name.get(&slot.outcome)).collect();
        let mut numbers: [Vec<f64>; 6] = Default::default();
        let mut texts: [Vec<(usize, Arc<str>)>; 4] = Default::default();
        for (at, replicate) in rows.range().enumerate() {
            let messages: [Vec<_>; 2] =
                [rows.failures_of(replicate).collect(), rows.warnings_of(replicate).collect()];
            for (slot, outcome) in slots.iter().zip(&outcomes) {
                let line = numbers[0].len();
                let [error, warning] = messages.each_ref().map(|all| slot.own_among(all));
                let own = [slot.shown.method.clone(), slot.shown.term.clone(), error, warning];
                for (column, text) in texts.iter_mut().zip(own) {
                    column.extend(text.map(|text| (line, text)));
                }
                let own = outcome.map_or([f64::NAN; 6], |outcome| record(outcome, at));
                numbers.iter_mut().zip(own).for_each(|(column, number)| column.push(number));
            }
        }
        let [method, term, error, warning] = texts.map(Column::Texts);
        let numbers = numbers.map(|column| Column::Numbers(column.into()));
        let columns = [method, term].into_iter().chain(numbers).chain([error, warning]).collect();
        Some(Lines { replicates: rows.range(), per_replicate: slots.len(), columns })
    }
}

impl Slot {
    fn belongs_to(&self, method: &str) -> bool {
        is_of_reference((&self.outcome, &self.declared), method)
    }

    /// The messages of the whole replicate, and of this line's method.
    fn own_among(&self, messages: &[(Option<&str>, &str)]) -> Option<Arc<str>> {
        let own = messages.iter().filter(|(method, _)| method.is_none_or(|m| self.belongs_to(m)));
        joined(own.map(|&(_, text)| (None, text)))
    }
}

/// The [`NUMBERS`] of `outcome` in one replicate. A boolean is an estimate of 1 or 0.
fn record(outcome: &Outcome, at: usize) -> [f64; 6] {
    let [value, flag, se, lower, upper, truth, p, _] =
        outcome.all_columns().map(|column| column.get(at).copied().unwrap_or(f64::NAN));
    let estimate = if value.is_nan() && p.is_nan() { flag } else { value };
    [estimate, se, lower, upper, p, outcome.fixed_truth.unwrap_or(truth)]
}
