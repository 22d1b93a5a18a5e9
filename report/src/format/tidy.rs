//! The results as CSV, a line to each figure.

use std::borrow::Cow;
use std::io::{self, Write};

use replicarlo_common::results::Results;
use replicarlo_common::text::printable;

use crate::spreadsheet::{self, push_number, push_text};

const COLUMNS: [&str; 5] = ["outcome", "measure", "value", "mcse", "count"];

pub(super) fn write(results: &Results, out: &mut impl Write) -> io::Result<()> {
    let mut taken = COLUMNS.map(String::from).into();
    let keys = spreadsheet::distinct(&results.grid_keys, "grid", &mut taken);
    let mut print = |line: &[u8]| out.write_all(harmless(line).as_bytes());
    print(&spreadsheet::header(keys.iter().map(String::as_str).chain(COLUMNS)))?;
    for cell in &results.cells {
        let mut line = spreadsheet::levels(&cell.levels);
        let levels = line.len();
        for figure in &cell.figures {
            line.truncate(levels);
            push_text(&mut line, &figure.outcome);
            write!(line, ",{},", figure.measure)?;
            for number in [figure.value, figure.mcse] {
                push_number(&mut line, number.unwrap_or(f64::NAN));
                line.push(b',');
            }
            writeln!(line, "{}", figure.count)?;
            print(&line)?;
        }
    }
    Ok(())
}

/// This text is printed, so what a terminal would obey is written out, as in the tables.
fn harmless(line: &[u8]) -> Cow<'_, str> {
    match String::from_utf8_lossy(line) {
        Cow::Borrowed(text) => printable(text),
        Cow::Owned(text) => printable(&text).into_owned().into(),
    }
}
