//! What people are shown of the results, before any one format dresses it.
//!
//! Every text in here has been through [`text::printable_line`].

mod describe;
mod layout;
mod messages;
mod notes;
pub(crate) mod rounding;
mod table;

use replicarlo_common::measure::Measure;

pub(crate) use self::describe::describe_all;
pub(crate) use self::layout::Layout;
pub use self::messages::failures_in_brief;
pub use self::notes::notices_in_brief;
pub(crate) use self::notes::{Note, notes, partial, size, whereabouts};
pub(crate) use self::table::{Column, GAP, Table, WIDTH};
use crate::family::{Family, is_on_request};
use crate::{Chosen, Filter, text};

/// The rows of all tables together, unless the user chose what to see.
const ROWS: usize = 120;
/// The most cells shown, likewise.
const CELLS: usize = 200;
/// The targets shown of a family that has too many to show them all.
const SAMPLE_TARGETS: usize = 20;
const MESSAGES: usize = 10;
const NAMES_LISTED: usize = 6;

pub(crate) const KEY: &str = "In parentheses: Monte Carlo standard errors.";

/// The results, laid out.
pub(crate) struct Document {
    pub(crate) name: String,
    /// The cells, replicates and seed.
    pub(crate) size: String,
    /// Says so if the results are partial.
    pub(crate) partial: Option<String>,
    pub(crate) tables: Vec<Table>,
    /// What the tables leave out, and how to get it.
    pub(crate) omissions: Vec<String>,
    pub(crate) notes: Vec<Note>,
    pub(crate) digest: String,
}

/// What the tables leave out.
#[derive(Default)]
struct Omitted<'a> {
    outcomes: Vec<&'a str>,
    measures: Vec<String>,
}

impl Document {
    pub(crate) fn new(chosen: &Chosen) -> Self {
        let Chosen { results, filter, .. } = chosen;
        let in_full = *filter != Filter::default();
        let layout = Layout::new(results, if in_full { usize::MAX } else { CELLS });
        let (mut tables, mut omitted) = (Vec::new(), Omitted::default());
        let mut room = if in_full { usize::MAX } else { ROWS };
        for family in Family::all(chosen) {
            let every_measure = !filter.measures.is_empty() || layout.is_small(&family);
            let mut measures = match every_measure {
                true => family.measures.clone(),
                false => family.principal_measures(),
            };
            // The user asked for these, so they show even when there is no room left.
            let essential = tables.is_empty()
                || measures.first().is_some_and(|first| !Measure::PLAIN.contains(first));
            let (mut targets, mut shown) = (0, Vec::new());
            if essential || room >= layout.cells() {
                (targets, shown) = fit(&layout, &family, &mut measures, room);
            }
            if !essential && rows(&shown) > room {
                (targets, shown) = (0, Vec::new());
            }
            omitted.add(&family, targets, &measures);
            room = room.saturating_sub(rows(&shown));
            tables.extend(shown);
        }
        Self {
            name: text::printable_line(&results.name),
            size: size(results),
            partial: partial(results),
            tables,
            omissions: omitted.sentences(layout.cells(), results.cells.len()),
            notes: layout.legend().into_iter().chain(notes(results, MESSAGES)).collect(),
            digest: text::printable_line(&results.digest),
        }
    }
}

/// Tables of `family` within `room` rows if that can be done, and the number of targets in them.
/// Targets give way first, and then the last of `measures`, but for those on request.
fn fit(
    layout: &Layout,
    family: &Family,
    measures: &mut Vec<Measure>,
    room: usize,
) -> (usize, Vec<Table>) {
    let tables = |targets, measures: &[Measure]| {
        layout.tables(family, family.split_targets(targets).0, &family.in_order(measures))
    };
    let mut targets = family.targets.len();
    if targets.saturating_mul(layout.cells()) <= room {
        let all = tables(targets, measures);
        if rows(&all) <= room {
            return (targets, all);
        }
    }
    let is_spare =
        |measures: &[Measure]| matches!(measures, [_, .., last] if !is_on_request(*last));
    while is_spare(measures) && rows(&tables(1, measures)) > room {
        measures.pop();
    }
    targets = (room / rows(&tables(1, measures)).max(1)).clamp(1, targets.min(SAMPLE_TARGETS));
    while targets > 1 && rows(&tables(targets, measures)) > room {
        targets -= 1;
    }
    (targets, tables(targets, measures))
}

fn rows(tables: &[Table]) -> usize {
    tables.iter().map(|table| table.rows.len()).sum()
}

impl<'a> Omitted<'a> {
    fn add(&mut self, family: &Family<'a>, targets: usize, measures: &[Measure]) {
        self.outcomes.extend(family.split_targets(targets).1);
        for measure in family.measures.iter().filter(|m| targets > 0 && !measures.contains(m)) {
            if !self.measures.contains(&measure.to_string()) {
                self.measures.push(measure.to_string());
            }
        }
    }

    fn sentences(&self, cells_shown: usize, cells: usize) -> Vec<String> {
        let mut sentences = Vec::new();
        if cells_shown < cells {
            let cells = text::grouped(cells as u64);
            sentences.push(format!("Only the first {cells_shown} of {cells} cells are shown."));
        }
        if !self.outcomes.is_empty() {
            let names = text::some_of(&self.outcomes, NAMES_LISTED);
            sentences.push(format!("Other outcomes: {names}."));
        }
        if !self.measures.is_empty() {
            let names = text::some_of(&self.measures, 2 * NAMES_LISTED);
            sentences.push(format!("Other measures: {names}."));
        }
        if !sentences.is_empty() {
            let remedy = "Choose with --outcome and --measure (wildcards: * and ?), \
                          or get everything with --format csv.";
            sentences.push(remedy.into());
        }
        sentences
    }
}
