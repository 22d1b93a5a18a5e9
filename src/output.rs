//! Writing to stdout and to files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use replicarlo_common::results::Results;

use crate::arguments::Printing;
use crate::failure::{Failure, Result};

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
    let chosen = printing.selection.filter().apply(results)?;
    Ok(replicarlo_report::write_results(&chosen, printing.format(), &mut io::stdout().lock())?)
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
