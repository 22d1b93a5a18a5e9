//! Tables whose columns are parted by spaces, as R's `write.table` and NumPy's `savetxt` write.
//!
//! A space has too many other uses to be tried beside the other separators, so this reading is
//! used only where theirs finds no table, or where quotes show that it is meant.

use std::borrow::Cow;

use super::Fault;
use super::number::{is_digits, is_number};
use super::sheet::{Record, Sheet};
use super::split::{open_quote, tidy};

const OTHER_SEPARATORS: [char; 4] = [',', ';', '|', '\t'];

/// The records of `text`; `None` if it has one column, or another separator seems to be meant.
pub(super) fn split(text: &str) -> Result<Option<Sheet>, Fault> {
    let (mut sheet, mut cells) = (Sheet::new(), Vec::new());
    for (line, content) in (1..).zip(text.lines()) {
        let content = content.trim_matches(' ');
        cells.clear();
        let comment =
            content.strip_prefix('#').filter(|rest| !rest.starts_with(char::is_uppercase));
        if let Some(comment) = comment {
            cells = comment_cells(content, comment);
        } else {
            let mut rest = content;
            while !rest.is_empty() && cells.len() <= crate::limits::TABLE_CELLS {
                let (cell, after) = first_cell(rest).ok_or_else(|| open_quote(line))?;
                let is_decimal = || is_number(&cell) && !cell.ends_with(',');
                let is_plain = !cell.contains(OTHER_SEPARATORS) || is_decimal();
                if !(is_plain || rest.starts_with('"')) || after.starts_with(|c| c != ' ') {
                    return Ok(None);
                }
                cells.push(cell);
                rest = after.trim_start_matches(' ');
            }
        }
        sheet.push(line, content.starts_with('"'), cells.iter().map(|cell| tidy(cell)))?;
    }
    let is_split = sheet.all().next_back().is_some_and(|last| last.len() > 1);
    Ok(is_split.then_some(sheet))
}

/// Whether the last row begins with a quoted cell, a space and another cell, as no CSV does.
pub(super) fn follow_quotes(text: &str) -> bool {
    let last = text.trim_end().lines().next_back().filter(|line| line.starts_with('"'));
    let rest = last.and_then(first_cell).and_then(|(_, rest)| rest.strip_prefix(' '));
    rest.is_some_and(|rest| !rest.trim_start().starts_with(OTHER_SEPARATORS))
}

/// NumPy writes its header as a comment. One with numbers in it is a remark, and stays whole.
fn comment_cells<'a>(content: &'a str, comment: &'a str) -> Vec<Cow<'a, str>> {
    let words = comment.split_whitespace().map(|word| word.trim_end_matches(OTHER_SEPARATORS));
    let mut cells: Vec<_> = words.map(Cow::from).collect();
    if cells.is_empty() || cells.iter().any(|word| is_number(word)) {
        return vec![content.into()];
    }
    cells[0] = format!("# {}", cells[0]).into();
    cells
}

/// The cell with which `text` begins, and what follows it; `None` if its quote is never closed.
fn first_cell(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let (cell, rest) = text.split_at(text.find(' ').unwrap_or(text.len()));
        return Some((cell.into(), rest));
    };
    let mut cell = String::new();
    loop {
        let (piece, after) = rest.split_once('"')?;
        // R writes a quote within quotes as \", and others as "".
        (cell, rest) = match (piece.strip_suffix('\\'), after.strip_prefix('"')) {
            (Some(piece), _) if after.contains('"') => (cell + piece + "\"", after),
            (_, Some(after)) => (cell + piece + "\"", after),
            _ => return Some(((cell + piece).into(), after)),
        };
    }
}

/// Whether the cells of `record` may be one number with spaces between its thousands.
pub(super) fn may_be_one_number(record: Record<'_>) -> bool {
    let is_group = |cell: &str| {
        let whole = cell.split(['.', ',']).next().unwrap_or_default();
        whole.len() == 3 && is_digits(whole)
    };
    let head = record.cell(0).trim_start_matches('-');
    !record.starts_quoted
        && (record.len() == 1 || is_digits(head) && head.len() <= 3)
        && record.cells().skip(1).all(is_group)
}
