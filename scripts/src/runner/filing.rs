//! Files each value of a row under its outcome, as outcomes come and go.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::label::{Label, Role};
use replicarlo_common::limits;
use replicarlo_common::rows::{Outcome, Record, Recorder, Rows};
use replicarlo_common::text::{abridged, grouped};

use super::block::{Block, Plain};
use super::layout::{Columns, Layout, record_of};
use super::protocol::Violation;
use super::value::Entry;
use crate::model::Truths;

/// The rows of consecutive replicates so far. They depend on nothing but those replicates.
pub(super) struct Filing {
    /// A column is padded only when it is next written to, and at the end.
    pub(super) rows: Rows,
    places: HashMap<Arc<str>, usize>,
    /// The last layout used, with the place in `rows` and the truth of each outcome that has come.
    placed: (Arc<Layout>, Vec<Option<Placed>>),
    levels: HashMap<Arc<str>, usize>,
    truths: Truths,
    recorder: Recorder,
}

#[derive(Clone, Copy)]
struct Placed {
    place: usize,
    truth: Option<f64>,
}

impl Filing {
    pub(super) fn new(start: u64, alpha: f64, truths: Truths) -> Self {
        let (places, placed, levels) = Default::default();
        let (rows, recorder) = (Rows { start, ..Rows::default() }, Recorder::new(alpha));
        Self { rows, places, placed, levels, truths, recorder }
    }

    /// Adds the next replicate, whose values `entry` gives by position.
    pub(super) fn add<'a>(
        &mut self,
        layout: &Arc<Layout>,
        entry: impl Fn(usize) -> Entry<'a>,
    ) -> Result<(), Violation> {
        let replicate = self.rows.range().end;
        let flaws =
            layout.outcomes.iter().filter_map(|outcome| Some((outcome, flaw(outcome, &entry)?)));
        let flaws: Vec<_> = flaws.collect();
        let general = flaws.iter().find(|(outcome, _)| outcome.label.method.is_none());
        if let Some(flaw) = layout.flaw.as_ref().or(general.map(|(_, flaw)| flaw)) {
            self.fail(flaw);
            return Ok(());
        }
        for remark in &layout.remarks {
            let note = if remark.is_failure { Rows::fail } else { Rows::warn };
            if let Entry::Text(text) = entry(remark.position) {
                note(&mut self.rows, Some(&remark.method), replicate, worded(text));
            }
        }
        for (outcome, flaw) in &flaws {
            self.rows.fail(outcome.label.method.as_deref(), replicate, flaw);
        }
        self.use_layout(layout);
        for (index, outcome) in layout.outcomes.iter().enumerate() {
            if flaws.iter().all(|(flawed, _)| flawed.label.method != outcome.label.method) {
                self.file(index, outcome, outcome.positions.map(|at| at.map(&entry)))?;
            }
        }
        self.rows.len += 1;
        Ok(())
    }

    /// Does what [`Self::add`] would for each of a block's `rows`, but outcome by outcome where
    /// nothing has failed, which is much faster.
    pub(super) fn add_block(
        &mut self,
        layout: &Arc<Layout>,
        block: &Block,
        mut rows: Range<usize>,
    ) -> Result<(), Violation> {
        let Some(plain) = block.plain(layout, rows.clone()) else {
            return rows.try_for_each(|row| self.add(layout, |at| block.columns[at].entry(row)));
        };
        self.use_layout(layout);
        for (index, (outcome, values)) in layout.outcomes.iter().zip(plain).enumerate() {
            let Placed { place, truth } = self.placed(index, outcome)?;
            let (first, recorder) = (self.rows.len, &mut self.recorder);
            let mut columns = self.rows.outcomes[place].all_columns_mut();
            for (at, row) in (first..).zip(rows.clone()) {
                let entries = match values {
                    Plain::Flags(flags) if flags[row].is_nan() => continue,
                    Plain::Flags(flags) => flag_entries(flags[row] != 0.0),
                    Plain::Records(ref fields) => {
                        record_entries(recorder, fields.record(row), truth)
                    }
                };
                write(&mut columns, at, entries);
            }
        }
        self.rows.len += rows.len();
        Ok(())
    }

    /// Adds the next replicate as a failure.
    pub(super) fn fail(&mut self, text: &str) {
        self.rows.fail(None, self.rows.range().end, worded(text));
        self.rows.len += 1;
    }

    pub(super) fn finish(mut self) -> Rows {
        let columns = self.rows.outcomes.iter_mut().flat_map(Outcome::all_columns_mut);
        for column in columns.filter(|column| !column.is_empty()) {
            column.resize(self.rows.len, f64::NAN);
        }
        self.rows
    }

    fn file(
        &mut self,
        index: usize,
        outcome: &Columns,
        fields: [Option<Entry<'_>>; 8],
    ) -> Result<(), Violation> {
        let only = fields[0].filter(|_| fields[1..].iter().all(Option::is_none));
        let (place, entries) = match only {
            Some(Entry::Text(level)) => (self.place_level(outcome, level)?, flag_entries(true)),
            Some(Entry::Flag(value)) => (self.placed(index, outcome)?.place, flag_entries(value)),
            _ => {
                let Placed { place, truth } = self.placed(index, outcome)?;
                (place, record_entries(&mut self.recorder, record(fields), truth))
            }
        };
        write(&mut self.rows.outcomes[place].all_columns_mut(), self.rows.len, entries);
        Ok(())
    }

    fn use_layout(&mut self, layout: &Arc<Layout>) {
        if !Arc::ptr_eq(&self.placed.0, layout) {
            self.placed = (layout.clone(), vec![None; layout.outcomes.len()]);
        }
    }

    fn placed(&mut self, index: usize, outcome: &Columns) -> Result<Placed, Violation> {
        if let Some(placed) = self.placed.1[index] {
            return Ok(placed);
        }
        let place = self.place(&outcome.name, || outcome.label.clone())?;
        let (replicate, name) = (self.rows.range().end, outcome.alone.clone().unwrap_or_default());
        let truth = self.truths.of(&outcome.name, &outcome.label, &name);
        let alone = &mut self.rows.outcomes[place].alone;
        if alone.last().map_or("", |(_, last)| last) != &*name {
            alone.push((replicate, name));
        }
        Ok(*self.placed.1[index].insert(Placed { place, truth }))
    }

    fn place_level(&mut self, outcome: &Columns, level: &str) -> Result<usize, Violation> {
        let (name, known) = (format!("{}[{level}]", outcome.name), self.places.len());
        let place = self.place(&name, || {
            let term = format!("{}[{level}]", outcome.label.term.as_deref().unwrap_or_default());
            let declares = !outcome.label.is_empty();
            Label::new(outcome.label.method.as_deref(), declares.then_some(&term))
                .with_role(Role::Level { factor: outcome.name.clone() })
        })?;
        if self.places.len() > known {
            let levels = self.levels.entry(outcome.name.clone()).or_default();
            *levels += 1;
            if *levels > limits::LEVELS {
                return Err(format!(
                    "the outcome `{}` is a text with more than {} levels, such as \"{}\"; return \
                     numbers as numbers, and a text only to say which of a few things happened",
                    outcome.name,
                    limits::LEVELS,
                    abridged(level, 60)
                ));
            }
        }
        Ok(place)
    }

    fn place(&mut self, name: &str, label: impl FnOnce() -> Label) -> Result<usize, Violation> {
        if let Some(&place) = self.places.get(name) {
            return Ok(place);
        }
        let (place, first_replicate) = (self.rows.outcomes.len(), self.rows.range().end);
        if place == limits::OUTCOMES {
            return Err(format!("the rows have more than {} outcomes", grouped(place as u64)));
        }
        let (name, label) = (Arc::<str>::from(name), label());
        self.places.insert(name.clone(), place);
        self.rows.outcomes.push(Outcome { name, label, first_replicate, ..Outcome::default() });
        Ok(place)
    }
}

#[inline(always)]
fn record_entries(
    recorder: &mut Recorder,
    mut record: Record,
    truth: Option<f64>,
) -> [Option<f64>; 8] {
    // A missing value may be a boolean's, which has no truth.
    let is_estimate = record.estimate.is_some_and(|estimate| !estimate.is_nan());
    record.truth = record.truth.or(truth.filter(|_| is_estimate));
    recorder.entries(&record)
}

/// Puts `entries` in row `at` of an outcome's `columns`.
#[inline(always)]
fn write(columns: &mut [&mut Vec<f64>; 8], at: usize, entries: [Option<f64>; 8]) {
    for (column, number) in columns.iter_mut().zip(entries) {
        if let Some(number) = number {
            if column.len() < at {
                column.resize(at, f64::NAN);
            }
            column.push(number);
        }
    }
}

fn flag_entries(flag: bool) -> [Option<f64>; 8] {
    [None, Some(flag.into()), None, None, None, None, None, None]
}

fn record(fields: [Option<Entry<'_>>; 8]) -> Record {
    record_of(fields.map(|field| field.and_then(Entry::number)))
}

/// Why an outcome's values cannot be right.
fn flaw<'a>(outcome: &Columns, entry: impl Fn(usize) -> Entry<'a>) -> Option<String> {
    let (fields, name) = (outcome.positions.map(|at| at.map(&entry)), &outcome.name);
    let text = fields.iter().find_map(|field| match field {
        Some(Entry::Text(text)) => Some(text),
        _ => None,
    });
    let what = match text {
        None => record(fields).flaw()?.to_string(),
        Some(_) if fields[1..].iter().any(Option::is_some) => {
            "a text where a number belongs".into()
        }
        Some(text)
            if name.len().max(outcome.label.name().len()) + text.len() + 2 > limits::NAME_BYTES =>
        {
            "too long a text".into()
        }
        Some(_) => return None,
    };
    Some(format!("the outcome `{name}` has {what}"))
}

fn worded(text: &str) -> &str {
    if text.is_empty() { "(no message)" } else { text }
}

#[cfg(test)]
mod tests {
    use super::super::block::Column;
    use super::super::value::Value;
    use super::*;

    #[test]
    fn a_block_is_filed_as_its_rows_would_be() {
        let fields = ",m,x,estimate,,m,x,se,,m,x,df,,m,x,p,,m,,error,hit,,,estimate,y,,,estimate";
        let layout = Arc::new(Layout::of_fields(fields.split(',')).unwrap());
        let nan = f64::NAN;
        // The third block has a flaw, and the fourth a failure of the method.
        let blocks = [(0.5, None), (nan, None), (1.5, None), (0.5, Some("singular"))];
        let block = |(p, error): (f64, Option<&str>)| Block {
            columns: vec![
                Column::Numbers(vec![1.0, nan, 3.0, 4.0]),
                Column::Numbers(vec![0.1, 0.2, nan, 0.4]),
                Column::Constant(Value::Number(7.0)),
                Column::Numbers(vec![0.01, 0.05, p, 1.0]),
                Column::Constant(error.map_or(Value::Number(nan), |e| Value::Text(e.into()))),
                Column::Flags(vec![1.0, nan, 0.0, nan]),
                Column::Numbers(vec![nan, nan, p, nan]),
            ],
        };
        let [mut whole, mut by_row] = [(); 2].map(|()| Filing::new(9, 0.05, Truths::default()));
        for (index, block) in blocks.map(block).iter().enumerate() {
            let rows = usize::from(index == 0)..4;
            assert_eq!(block.plain(&layout, rows.clone()).is_some(), index < 2);
            whole.add_block(&layout, block, rows.clone()).unwrap();
            for row in rows {
                by_row.add(&layout, |at| block.columns[at].entry(row)).unwrap();
            }
        }
        assert_eq!(whole.finish().encode(), by_row.finish().encode());
    }
}
