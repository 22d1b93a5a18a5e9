//! What a reader must know besides the figures: what is missing, and what went wrong.

use replicarlo_common::results::Results;

use super::messages;
use crate::group::group_by;
use crate::text::{self, counted, grouped, printable_line};

const NAMES_LISTED: usize = 4;

/// A list under a title.
pub(crate) struct Note {
    pub(crate) title: &'static str,
    pub(crate) items: Vec<String>,
}

/// `36 cells, 100,000 replicates each, seed 1992`, and any grid key that has only one level.
pub(crate) fn size(results: &Results) -> String {
    let totals = || results.cells.iter().map(|cell| cell.total);
    let (fewest, most) = (totals().min().unwrap_or(0), totals().max().unwrap_or(0));
    let mut size = counted(most, "replicate");
    if fewest < most {
        size = format!("{} to {size}", grouped(fewest));
    }
    if results.cells.len() > 1 {
        size = format!("{}, {size} each", counted(results.cells.len() as u64, "cell"));
    }
    if fewest < results.replicates {
        size += &format!(" (stopped early; the cap is {})", grouped(results.replicates));
    }
    size += &format!(", seed {}", results.seed);
    match shared_levels(results, &(0..results.cells.len()).collect::<Vec<_>>())[..] {
        [] => size,
        ref fixed => format!("{size}; {}", levels(results, 0, fixed)),
    }
}

/// A warning, if the results are partial.
pub(crate) fn partial(results: &Results) -> Option<String> {
    let (done, total) = (grouped(results.done()), counted(results.total(), "replicate"));
    let finished = results.cells.iter().filter(|cell| cell.done == cell.total).count();
    let cells = match results.cells.len() {
        1 => String::new(),
        all => format!(", and {} of {}", grouped(finished as u64), counted(all as u64, "cell")),
    };
    (!results.complete())
        .then(|| format!("Partial results: done so far are {done} of {total}{cells}."))
}

/// Short counts, failures, warnings and notices, at most `most` of each.
pub(crate) fn notes(results: &Results, most: usize) -> Vec<Note> {
    let all = [
        ("Missing values", short_counts(results).into_iter().collect()),
        ("Failures", messages::failures(results)),
        ("Warnings", messages::warnings(results)),
        ("Notices", notices(results)),
    ];
    let note = |(title, mut items): (_, Vec<String>)| {
        if items.len() > most {
            let more = grouped((items.len() - most) as u64);
            items.splice(most.., [format!("{more} more, which --format json lists.")]);
        }
        Note { title, items }
    };
    all.into_iter().filter(|(_, items)| !items.is_empty()).map(note).collect()
}

fn short_counts(results: &Results) -> Option<String> {
    let figures = results.cells.iter().flat_map(|cell| cell.figures.iter().map(|f| (f, cell.done)));
    let short = || figures.clone().filter(|(figure, done)| figure.count < *done);
    let share = |count: u64, done: u64| count as f64 / done as f64;
    let (worst, done) = short()
        .min_by(|(a, of_a), (b, of_b)| share(a.count, *of_a).total_cmp(&share(b.count, *of_b)))?;
    let outcomes = group_by(short(), |(figure, _)| &*figure.outcome);
    let names: Vec<_> = outcomes.iter().map(|&(name, _)| name).collect();
    Some(format!(
        "Figures marked * rest on fewer replicates than their cell has, at worst {} of {}. \
         This affects {}; --format csv gives every count.",
        grouped(worst.count),
        grouped(done),
        text::some_of(&names, NAMES_LISTED),
    ))
}

/// The first few notices, each once with the cells that it concerns.
pub fn notices_in_brief(results: &Results) -> Vec<String> {
    notices(results).into_iter().take(super::MESSAGES).collect()
}

fn notices(results: &Results) -> Vec<String> {
    let cells = results.cells.iter().enumerate();
    let all = cells.flat_map(|(i, cell)| cell.notices.iter().map(move |notice| (i, notice)));
    let sentence = |(notice, places): (&String, Vec<(usize, _)>)| {
        let mut cells: Vec<_> = places.iter().map(|&(cell, _)| cell).collect();
        cells.dedup();
        match whereabouts(results, &cells).trim_start() {
            "" => one_line(notice),
            place => format!("{} ({place})", one_line(notice)),
        }
    };
    group_by(all, |&(_, notice)| notice).into_iter().map(sentence).collect()
}

/// ` in 12 cells with rho = 0.9`; nothing if the run has only one cell.
pub(crate) fn whereabouts(results: &Results, cells: &[usize]) -> String {
    if cells.len() == results.cells.len() {
        return if cells.len() == 1 { "" } else { " in all cells" }.into();
    }
    let count = match cells {
        [cell] => format!("cell {}", results.number(*cell)),
        _ => counted(cells.len() as u64, "cell"),
    };
    match shared_levels(results, cells)[..] {
        [] => format!(" in {count}"),
        ref keys => format!(" in {count} with {}", levels(results, cells[0], keys)),
    }
}

/// The grid keys on which `cells` all agree.
fn shared_levels(results: &Results, cells: &[usize]) -> Vec<usize> {
    let level = |cell: usize, key: usize| results.cells[cell].levels.get(key);
    let shared = |&key: &usize| {
        let first = cells.first().and_then(|&cell| level(cell, key));
        first.is_some() && cells.iter().all(|&cell| level(cell, key) == first)
    };
    (0..results.grid_keys.len()).filter(shared).collect()
}

fn levels(results: &Results, cell: usize, keys: &[usize]) -> String {
    text::settings(keys.iter().map(|&k| (&results.grid_keys[k], &results.cells[cell].levels[k])))
}

pub(super) fn one_line(message: &str) -> String {
    printable_line(&message.split_whitespace().collect::<Vec<_>>().join(" "))
}
