//! Last rows that summarise the others, as spreadsheets and `margins = True` add.
//!
//! The plainest are refused. The rest may be data, so they are read, and pointed out.

use super::layout::Layout;
use super::sheet::Record;
use super::{Fault, quoted};

const REFUSED: [&str; 5] = ["total", "grand total", "sum", "mean", "average"];
const DOUBTED: &str = "all overall totals subtotal sums means avg median margin margins (all) \
                       gesamt summe insgesamt somme moyenne ensemble suma totale totaal totalt";

/// Refuses a last row that begins with a word such as `Total`.
pub(super) fn refuse_total(layout: &Layout) -> Result<(), Fault> {
    let last = layout.last();
    let is_label = REFUSED.contains(&&*word(last.cell(0)));
    if is_label && !names_a_column(layout, last.cell(0)) { refuse_label(last, 0) } else { Ok(()) }
}

/// Refuses the `last` row if it has any such word in `column`.
pub(super) fn refuse_label(last: Record<'_>, column: usize) -> Result<(), Fault> {
    if !is_summary_word(last.cell(column)) {
        return Ok(());
    }
    let message = format!("the row {} seems to summarise the others", quoted(last.cell(column)));
    Err(Fault::new(Some(last.line), message, "delete it, or rename it if it is data"))
}

/// A word such as `All` in the last row, which no other row has in that column.
pub(super) fn label(layout: &Layout) -> Option<&str> {
    let is_label = |&(column, cell): &(usize, &str)| {
        is_summary_word(cell)
            && !names_a_column(layout, cell)
            && layout.cells(column).filter(|&other| other == cell).count() == 1
    };
    let found = layout.last().cells().enumerate().find(is_label);
    found.map(|(_, cell)| cell).filter(|_| layout.body.len() > 1)
}

/// Whether the last of `values`, which is written as `spelling`, is the sum of the others, and
/// that is unlikely to be chance.
pub(super) fn ends_with_sum(values: &[f64], spelling: &str) -> bool {
    let Some((&last, others)) = values.split_last().filter(|(_, others)| others.len() > 2) else {
        return false;
    };
    let gap = (others.iter().sum::<f64>() - last).abs();
    let magnitude: f64 = others.iter().map(|value| value.abs()).sum();
    let is_exact = gap <= 1e-9 * magnitude;
    let are_whole = others.iter().all(|value| value.fract() == 0.0);
    if others.iter().any(|value| value.abs() >= last.abs()) {
        // Values of both signs. Among few whole numbers, one is often the sum by chance.
        return is_exact && !are_whole && last != 0.0;
    }
    // A spreadsheet adds the values before it rounds them for show.
    let decimals = spelling.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
    let half_unit = 0.5 * libm::exp10(-(decimals as f64));
    let rounding = half_unit * (1.0 + 2.0 * (others.len() as f64).sqrt());
    is_exact || (!are_whole && gap <= rounding.min(0.01 * last.abs()))
}

fn word(cell: &str) -> String {
    cell.trim_end_matches(':').to_lowercase()
}

fn is_summary_word(cell: &str) -> bool {
    let word = word(cell);
    REFUSED.into_iter().chain(DOUBTED.split(' ')).any(|known| known == word)
}

/// The rows of a matrix are labelled as its columns are.
fn names_a_column(layout: &Layout, cell: &str) -> bool {
    let is_square = layout.last().len().abs_diff(layout.body.len()) <= 1;
    let is_refused = REFUSED.contains(&&*word(cell));
    (is_square || is_refused) && layout.header.iter().any(|h| h.names.iter().any(|n| n == cell))
}
