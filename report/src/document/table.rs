//! A table of figures, and its division into parts that fit a page.

use replicarlo_common::measure::Measure;

use super::rounding::Entry;
use crate::text;

/// The columns of a terminal that a table may take.
pub(crate) const WIDTH: usize = 100;
/// The space between two columns.
pub(crate) const GAP: usize = 2;

#[derive(Clone, Default)]
pub(crate) struct Table {
    pub(crate) title: String,
    /// The headings of the leading columns, which say what each row is.
    pub(crate) stubs: Vec<String>,
    /// What stands in those.
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) columns: Vec<Column>,
}

#[derive(Clone)]
pub(crate) struct Column {
    /// `None` if each row has another.
    pub(crate) measure: Option<Measure>,
    /// Whether it is one of several columns with this measure, so that `label` names a method.
    pub(crate) compared: bool,
    pub(crate) label: String,
    /// One for each row.
    pub(crate) entries: Vec<Entry>,
}

impl Column {
    /// The entries as plain text of one width, aligned on their decimal points.
    pub(crate) fn aligned(&self) -> Vec<String> {
        fn at_point(entry: &Entry) -> (&str, &str) {
            entry.value.split_at(entry.value.find(['.', 'e']).unwrap_or(entry.value.len()))
        }
        let suffixes: Vec<_> = self.entries.iter().map(Entry::suffix).collect();
        let whole = text::widest(self.entries.iter().map(|entry| at_point(entry).0));
        let fraction = text::widest(self.entries.iter().map(|entry| at_point(entry).1));
        let rest = text::widest(&suffixes);
        let line = |(entry, suffix)| {
            let (before, after) = at_point(entry);
            format!("{before:>whole$}{after:fraction$}{suffix:rest$}")
        };
        self.entries.iter().zip(&suffixes).map(line).collect()
    }

    fn width(&self) -> usize {
        text::widest(self.aligned().first().into_iter().chain([&self.label]))
    }
}

impl Table {
    /// The heading of the stub that gives each cell's replicates, when those differ.
    pub(crate) const COUNTS: &str = "replicates";

    /// The headings above the labels, each with the number of columns that it spans. There are
    /// none when the title says as much.
    pub(crate) fn spans(&self) -> Vec<(String, usize)> {
        let groups = self.columns.chunk_by(|a, b| a.measure == b.measure).filter(|g| g[0].compared);
        let spans = groups.filter_map(|group| Some((group[0].measure?.to_string(), group.len())));
        Some(spans.collect::<Vec<_>>()).filter(|spans| spans.len() > 1).unwrap_or_default()
    }

    /// The stubs of row `i`, less the leading ones that repeat the row above.
    pub(crate) fn sparse_row(&self, i: usize) -> Vec<&str> {
        let above = i.checked_sub(1).map_or(&[][..], |above| &self.rows[above]);
        let repeats = self.rows[i].iter().zip(above).take_while(|(a, b)| a == b).count();
        let stubs = self.rows[i].iter().enumerate();
        stubs.map(|(j, stub)| if j < repeats { "" } else { stub.as_str() }).collect()
    }

    /// The width of each stub.
    pub(crate) fn stub_widths(&self) -> Vec<usize> {
        let width = |j| text::widest(self.rows.iter().chain([&self.stubs]).map(|row| &row[j]));
        (0..self.stubs.len()).map(width).collect()
    }

    /// The width that the stubs leave for columns, each with its gap.
    fn room(&self) -> usize {
        WIDTH.saturating_sub(self.stub_widths().iter().map(|width| width + GAP).sum()) + GAP
    }

    /// The methods of one measure, in the fewest parts of even size that each fit.
    fn even_parts<'a>(&self, group: &'a [Column]) -> Vec<&'a [Column]> {
        let (room, len) = (self.room(), group.len());
        let cut = |parts: usize| -> Vec<_> {
            let edge = |part: usize| (part * len).div_ceil(parts);
            (0..parts).map(|part| &group[edge(part)..edge(part + 1)]).collect()
        };
        let fitting = (1..len).map(cut).find(|parts| parts.iter().all(|part| width(part) <= room));
        fitting.unwrap_or_else(|| cut(len))
    }

    /// Whether [`Self::split`] can leave the methods of each measure in `most_parts`, none alone.
    pub(super) fn keeps_methods_together(&self, most_parts: usize) -> bool {
        let groups = self.columns.chunk_by(|a, b| a.measure == b.measure);
        groups.filter(|group| group.len() > 1).all(|group| {
            let parts = self.even_parts(group);
            parts.len() <= most_parts && parts.iter().all(|part| part.len() > 1)
        })
    }

    /// Parts that fit [`WIDTH`], the methods of a measure together wherever they can be.
    pub(super) fn split(mut self) -> Vec<Self> {
        let room = self.room();
        let mut columns = std::mem::take(&mut self.columns);
        columns.retain(|column| !column.entries.iter().all(Entry::is_absent));
        let mut parts: Vec<Vec<Column>> = Vec::new();
        let groups = columns.chunk_by(|a, b| a.measure == b.measure);
        for together in groups.flat_map(|group| self.even_parts(group)) {
            match parts.last_mut().filter(|part| width(part) + width(together) <= room) {
                Some(part) => part.extend_from_slice(together),
                None => parts.push(together.into()),
            }
        }
        let part = |columns| {
            let whole = Self { columns, ..self.clone() };
            whole.with_rows(|i| !whole.columns.iter().all(|column| column.entries[i].is_absent()))
        };
        parts.into_iter().map(part).collect()
    }

    /// This table with only the rows whose numbers `keep` accepts.
    pub(crate) fn with_rows(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept: Vec<_> = (0..self.rows.len()).filter(|&i| keep(i)).collect();
        let column = |column: &Column| Column {
            entries: kept.iter().map(|&i| column.entries[i].clone()).collect(),
            label: column.label.clone(),
            ..*column
        };
        Self {
            title: self.title.clone(),
            stubs: self.stubs.clone(),
            rows: kept.iter().map(|&i| self.rows[i].clone()).collect(),
            columns: self.columns.iter().map(column).collect(),
        }
    }
}

/// The width of `columns`, each with its gap. The methods of a measure make room for its name.
fn width(columns: &[Column]) -> usize {
    let of_measure = |group: &[Column]| {
        let measure = group[0].measure.filter(|_| group[0].compared);
        let heading = measure.map_or(0, |measure| text::width(&format!(" {measure} ")) + GAP);
        heading.max(group.iter().map(|column| column.width() + GAP).sum())
    };
    columns.chunk_by(|a, b| a.measure == b.measure).map(of_measure).sum()
}
