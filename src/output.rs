//! Writing to stdout and to files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use replicarlo_common::results::Results;
use replicarlo_common::text::printable_line;
use replicarlo_report::{Format, differing_only_in_case, failures_in_brief, notices_in_brief};

use crate::arguments::Printing;
use crate::failure::{Failure, Result};
use crate::logging::events;

/// The file that [`replace_file`] is writing.
static DRAFT: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Unlike `println!`, it does not panic when stdout is closed.
pub(crate) fn print(text: &str) -> Result {
    Ok(writeln!(io::stdout(), "{}", text.trim_end_matches('\n'))?)
}

pub(crate) fn print_json(value: &serde_json::Value) -> Result {
    print(&format!("{value:#}"))
}

pub(crate) fn print_results(results: Results, printing: &Printing) -> Result {
    let (chosen, format) = (printing.selection.choose(results)?, printing.format());
    let results = chosen.results();
    events::results(&chosen)?;
    replicarlo_report::write_results(&chosen, format, &mut io::stdout().lock())?;
    warn_of_failures(results);
    if format == Format::Csv {
        // It has no place for these.
        notices_in_brief(results).iter().for_each(|notice| tracing::warn!("{notice}"));
        warn_of_case(results.grid_keys.iter().map(String::as_str));
    }
    Ok(())
}

/// Whoever sends the output to a file or a program would not otherwise see them.
pub(crate) fn warn_of_failures(results: &Results) {
    failures_in_brief(results).iter().for_each(|line| tracing::warn!("{line}"));
}

pub(crate) fn warn_of_case<'a>(columns: impl Iterator<Item = &'a str>) {
    if let Some([first, second]) =
        differing_only_in_case(columns).map(|two| two.map(printable_line))
    {
        tracing::warn!(
            "the columns `{first}` and `{second}` differ only in case, so DuckDB and other SQL \
             tools take one for the other; rename one, or use `export --layout long`"
        );
    }
}

/// Writes a file under another name first, so that a failure leaves no half of one in its place.
pub(crate) async fn replace_file(path: &Path, write: impl AsyncFnOnce(File) -> Result) -> Result {
    let draft = &path.with_added_extension("partial");
    *DRAFT.lock().unwrap_or_else(PoisonError::into_inner) = Some(draft.clone());
    let unwritable = |error| unwritable(path, error);
    let written = write(File::create(draft).map_err(unwritable)?).await;
    let placed = written.and_then(|()| fs::rename(draft, path).map_err(unwritable));
    placed.inspect_err(|_| discard_draft())
}

/// Removes what [`replace_file`] has written so far.
pub(crate) fn discard_draft() {
    _ = DRAFT.lock().unwrap_or_else(PoisonError::into_inner).take().map(fs::remove_file);
}

pub(crate) fn unwritable(path: &Path, error: io::Error) -> Failure {
    let remedy = match error.kind() {
        io::ErrorKind::InvalidData => "try again once it has finished",
        _ => "check its folder and the free space",
    };
    Failure::Other(format!("cannot write {}: {error}; {remedy}", path.display()))
}
