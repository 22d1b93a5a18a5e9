//! Arranges a family's figures in tables: cells down the side, methods across.

use replicarlo_common::measure::Measure;
use replicarlo_common::results::Results;

use super::describe::{describe, describe_all};
use super::notes::Note;
use super::rounding;
use super::table::{Column, GAP, Table};
use crate::family::{Family, Kind, Series, Target};
use crate::text::{self, capitalised, printable_line};

/// Cells whose levels are wider than this go by their numbers.
const LEVELS_WIDTH: usize = 60;
/// Targets share a table if it has at most this many rows for each.
const STACKED_CELLS: usize = 6;
/// In a run of one cell, this many outcomes can stand side by side with all their measures.
const FEW_OUTCOMES: usize = 4;

/// How the cells of one run are shown.
pub(crate) struct Layout<'a> {
    results: &'a Results,
    /// The headings of the columns that tell cells apart.
    stubs: Vec<String>,
    /// What stands in them, for each cell shown.
    labels: Vec<Vec<String>>,
    numbered: bool,
}

impl<'a> Layout<'a> {
    pub(crate) fn new(results: &'a Results, most_cells: usize) -> Self {
        let cells = &results.cells[..most_cells.min(results.cells.len())];
        let level = |cell: usize, key: usize| results.cells[cell].levels.get(key);
        let varies =
            |&k: &usize| (1..results.cells.len()).any(|cell| level(cell, k) != level(0, k));
        let column = |key: usize| {
            let levels =
                (0..cells.len()).map(|cell| level(cell, key).map_or(String::new(), text::level));
            let texts = [results.grid_keys[key].clone()].into_iter().chain(levels);
            texts.map(|text| printable_line(&text)).collect()
        };
        let mut columns: Vec<Vec<_>> =
            (0..results.grid_keys.len()).filter(varies).map(column).collect();
        let numbered = columns.iter().map(|c| text::widest(c) + GAP).sum::<usize>() > LEVELS_WIDTH;
        if numbered {
            let numbers = (0..cells.len()).map(|cell| results.number(cell).to_string());
            columns = vec![["cell".into()].into_iter().chain(numbers).collect()];
        }
        let mut begun = cells.iter().map(|cell| cell.done).filter(|&done| done > 0);
        if begun.next().is_some_and(|first| begun.any(|done| done != first)) {
            let counts = cells.iter().map(|cell| text::grouped(cell.done));
            columns.push([Table::COUNTS.into()].into_iter().chain(counts).collect());
        }
        let line = |i: usize| columns.iter().map(|column| column[i].clone()).collect();
        Self { results, stubs: line(0), labels: (1..=cells.len()).map(line).collect(), numbered }
    }

    /// How many cells are shown.
    pub(crate) fn cells(&self) -> usize {
        self.labels.len()
    }

    /// What the cells' numbers stand for, if they go by them.
    pub(crate) fn legend(&self) -> Option<Note> {
        let Results { grid_keys, cells, .. } = self.results;
        let line = |i: usize| {
            let levels = text::settings(grid_keys.iter().zip(&cells[i].levels));
            format!("{}: {levels}", self.results.number(i))
        };
        self.numbered.then(|| Note { title: "Cells", items: (0..self.cells()).map(line).collect() })
    }

    /// Whether every measure of `family` fits in one small table.
    pub(crate) fn is_small(&self, family: &Family) -> bool {
        self.results.cells.len() == 1 && family.outcomes().count() <= FEW_OUTCOMES
    }

    /// The `measures` of `targets`, in tables that each fit the width of a page.
    pub(crate) fn tables(
        &self,
        family: &Family,
        targets: &[Target],
        measures: &[Measure],
    ) -> Vec<Table> {
        let outcomes = || targets.iter().flat_map(|target| &target.outcomes).collect::<Vec<_>>();
        let tables = if self.is_small(family) && measures.len() > 1 {
            vec![self.by_measure(&outcomes(), measures)]
        } else {
            let stacked = if self.cells() <= STACKED_CELLS { targets.len().max(1) } else { 1 };
            // With many cells, a row for each method makes a long table, so it is the last resort.
            let most_parts = if self.cells() <= STACKED_CELLS { 1 } else { usize::MAX };
            let tables = |targets: &[Target]| match self.by_cell(targets, measures) {
                table if table.keeps_methods_together(most_parts) => vec![table],
                _ => targets.iter().map(|target| self.by_method(target, measures)).collect(),
            };
            targets.chunks(stacked).flat_map(tables).collect()
        };
        let tables = tables.into_iter().flat_map(Table::split);
        let titled = tables.map(|table| Table { title: self.title(&table, family.kind), ..table });
        titled.collect()
    }

    fn title(&self, table: &Table, kind: Kind) -> String {
        let mut measures: Vec<_> = table.columns.iter().filter_map(|c| c.measure).collect();
        measures.dedup();
        let title = capitalised(&describe_all(&measures, kind, self.results));
        match (title.is_empty(), table.title.is_empty()) {
            (true, _) => table.title.clone(),
            (false, true) => title,
            (false, false) => format!("{title}: {}", table.title),
        }
    }

    /// A row for each target in each cell, and a column for each measure of each method.
    fn by_cell(&self, targets: &[Target], measures: &[Measure]) -> Table {
        let Some(first) = targets.first() else { return Table::default() };
        let (stacked, compared) = (targets.len() > 1, first.outcomes.len() > 1);
        let places = || targets.iter().flat_map(|t| (0..self.cells()).map(move |cell| (t, cell)));
        let mut table = Table::default();
        if stacked {
            table.stubs.push(if compared { "term" } else { "outcome" }.into());
        } else if !compared {
            table.title = printable_line(first.name);
        }
        table.stubs.extend(self.stubs.iter().cloned());
        for (target, cell) in places() {
            let name = stacked.then(|| printable_line(target.name));
            table.rows.push(name.into_iter().chain(self.labels[cell].iter().cloned()).collect());
        }
        for &measure in measures {
            let figures = |method: usize| {
                let done = |cell: usize| self.results.cells[cell].done;
                places()
                    .map(move |(t, cell)| (t.outcomes[method].figure(cell, measure), done(cell)))
            };
            let columns: Vec<Vec<_>> =
                (0..first.outcomes.len()).map(|m| figures(m).collect()).collect();
            for (outcome, entries) in first.outcomes.iter().zip(rounding::side_by_side(&columns)) {
                let label = match (compared, stacked) {
                    (false, _) => measure.to_string(),
                    (true, false) => printable_line(outcome.name),
                    (true, true) => printable_line(outcome.method),
                };
                table.columns.push(Column { measure: Some(measure), compared, label, entries });
            }
        }
        table
    }

    /// For methods too many to stand side by side: a row for each in each cell, and a column for
    /// each measure.
    fn by_method(&self, target: &Target, measures: &[Measure]) -> Table {
        let cells = 0..self.cells();
        let places = || cells.clone().flat_map(|c| target.outcomes.iter().map(move |o| (c, o)));
        let row = |(cell, outcome): (usize, &Series)| {
            self.labels[cell].iter().cloned().chain([printable_line(outcome.method)]).collect()
        };
        let column = |&measure: &Measure| {
            let figures = places().map(|(c, o)| (o.figure(c, measure), self.results.cells[c].done));
            let entries = rounding::column(&figures.collect::<Vec<_>>());
            Column { measure: Some(measure), compared: false, label: measure.to_string(), entries }
        };
        let heading = if target.name.is_empty() { "outcome" } else { "method" };
        Table {
            title: printable_line(target.name),
            stubs: self.stubs.iter().cloned().chain([heading.into()]).collect(),
            rows: places().map(row).collect(),
            columns: measures.iter().map(column).collect(),
        }
    }

    /// For one cell: a row for each measure, and a column for each outcome.
    fn by_measure(&self, outcomes: &[&Series], measures: &[Measure]) -> Table {
        let done = self.results.cells[0].done;
        let column = |outcome: &&Series| {
            let figures: Vec<_> = measures.iter().map(|&m| (outcome.figure(0, m), done)).collect();
            let (label, entries) = (printable_line(outcome.name), rounding::mixed_column(&figures));
            Column { measure: None, compared: false, label, entries }
        };
        let name = |&measure: &Measure| match (measure, &self.results.reference) {
            (Measure::Coverage, _) => vec![describe(measure, Kind::Estimate, self.results)],
            (_, Some(reference)) if measure.is_comparison() => {
                vec![format!("{measure} (against {})", printable_line(reference))]
            }
            _ => vec![measure.to_string()],
        };
        Table {
            title: String::new(),
            stubs: vec!["measure".into()],
            rows: measures.iter().map(name).collect(),
            columns: outcomes.iter().map(column).collect(),
        }
    }
}
