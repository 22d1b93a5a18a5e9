//! Failures and warnings, gathered across cells.

use std::cmp::Reverse;

use replicarlo_common::results::{CellResults, Results};
use replicarlo_common::rows::attributed;
use replicarlo_common::summary::Counted;
use replicarlo_common::text::{abridged, without_numbers};

use super::notes::{one_line, whereabouts};
use crate::group::group_by;
use crate::text::{counted, grouped};

/// The most of a message that a line on standard error shows.
const BRIEF_BYTES: usize = 200;

/// One cell's count of one message.
struct Seen<'a> {
    cell: usize,
    method: Option<&'a str>,
    counted: &'a Counted,
}

/// The sightings of messages that differ at most in their numbers.
struct Alike<'a>(Vec<Seen<'a>>);

pub(super) fn failures(results: &Results) -> Vec<String> {
    gathered(results, CellResults::all_failures)
        .iter()
        .map(|alike| alike.sentence(results))
        .collect()
}

pub(super) fn warnings(results: &Results) -> Vec<String> {
    gathered(results, CellResults::all_warnings)
        .iter()
        .map(|alike| alike.sentence(results))
        .collect()
}

/// What failed, in a few lines, for whoever may not read the results' own list. None if nothing did.
pub fn failures_in_brief(results: &Results) -> Vec<String> {
    let all = gathered(results, CellResults::all_failures);
    let by_method = group_by(&all, |alike| alike.0[0].method);
    let line = |(method, messages): &(Option<&str>, Vec<&Alike>)| {
        let total = messages.iter().fold(0, |sum: u64, alike| sum.saturating_add(alike.total()));
        let share = format!("{} of {}", grouped(total), counted(results.done(), "replicate"));
        let what = match method {
            Some(method) => format!("`{method}` failed in {share}"),
            None => format!("{share} failed"),
        };
        let mostly = if messages.len() > 1 { ", most often" } else { "" };
        let message = abridged(&messages[0].0[0].counted.message, BRIEF_BYTES);
        one_line(&format!("{what}{mostly}: {message}"))
    };
    let mut lines: Vec<_> = by_method.iter().take(super::MESSAGES).map(line).collect();
    let is_lost = |cell: &CellResults| {
        let failed = cell.failures.iter().fold(0, |sum: u64, f| sum.saturating_add(f.count));
        cell.done > 0 && failed == cell.done
    };
    let lost: Vec<_> = (0..results.cells.len()).filter(|&i| is_lost(&results.cells[i])).collect();
    if !lost.is_empty() {
        let place = whereabouts(results, &lost);
        lines.push(format!("every replicate failed{place}, which leaves no figures"));
    }
    lines
}

/// The most frequent first.
fn gathered<'a, I: Iterator<Item = (Option<&'a str>, &'a Counted)>>(
    results: &'a Results,
    of: fn(&'a CellResults) -> I,
) -> Vec<Alike<'a>> {
    let in_cell =
        |(cell, own)| of(own).map(move |(method, counted)| Seen { cell, method, counted });
    let all = results.cells.iter().enumerate().flat_map(in_cell);
    let groups = group_by(all, |seen| (seen.method, without_numbers(&seen.counted.message)));
    let mut groups: Vec<_> = groups.into_iter().map(|(_, seen)| Alike(seen)).collect();
    groups.sort_by_cached_key(|alike| Reverse(alike.total()));
    groups
}

impl Alike<'_> {
    fn total(&self) -> u64 {
        self.0.iter().fold(0, |sum, seen| sum.saturating_add(seen.counted.count))
    }

    fn sentence(&self, results: &Results) -> String {
        let Seen { cell, method, counted: Counted { message, first_replicate, .. } } = self.0[0];
        let mut cells: Vec<_> = self.0.iter().map(|seen| seen.cell).collect();
        cells.dedup();
        let mut first = format!("first in replicate {first_replicate}");
        if cells.len() > 1 {
            first += &format!(" of cell {}", results.number(cell));
        }
        let place = whereabouts(results, &cells);
        let count = match self.0.iter().all(|seen| seen.counted.message == *message) {
            true => format!("{}{place}", counted(self.total(), "replicate")),
            false => format!("{}{place}, with varying numbers", counted(self.total(), "time")),
        };
        format!("{} ({count}; {first})", one_line(&attributed((method, message))))
    }
}
