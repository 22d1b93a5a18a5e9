//! Streaming a run's results, portions and rows out of the store.

use std::time::{Duration, Instant};

use replicarlo_common::limits;
use replicarlo_proto::results::split;
use replicarlo_proto::v1::{ResultsPart, RowsPiece, SelectResultsRequest, StoredPortion};
use tonic::Status;

use super::Sink;
use crate::plan::Plan;
use crate::results::query::{self, Query};
use crate::results::reading::Reading;
use crate::store::{Entry, Result, Store};

/// How often a long reading checks that its client is still there, by sending an empty part.
const PULSE: Duration = Duration::from_secs(1);

pub(super) fn results(
    store: &Store,
    plan: &Plan,
    send: Sink<'_, ResultsPart>,
) -> Result<(), Status> {
    split(query::results::<Status>(store, plan, &Query::default(), &mut || Ok(()))?, send)
}

pub(super) fn selected_results(
    store: &Store,
    plan: &Plan,
    request: &SelectResultsRequest,
    send: Sink<'_, ResultsPart>,
) -> Result<(), Status> {
    let mut last = Instant::now();
    let mut pulse = || match last.elapsed() < PULSE {
        true => Ok(()),
        false => send(ResultsPart::default()).map(|()| last = Instant::now()),
    };
    split(query::results(store, plan, &Query::read(request, plan)?, &mut pulse)?, send)
}

pub(super) fn portions(
    store: &Store,
    plan: &Plan,
    send: Sink<'_, StoredPortion>,
) -> Result<(), Status> {
    for (cell, planned) in (0..).zip(&plan.cells) {
        for entry in store.portions(planned.id) {
            let entry = entry?;
            let unused = entry.record.as_ref().is_some_and(|record| !plan.can_use(record));
            if !unused && entry.start < plan.cuts().replicates {
                send(describe(store, cell, entry)?)?;
            }
        }
    }
    Ok(())
}

/// The fingerprint is taken afresh, so that it speaks for the numbers that results rest on.
fn describe(
    store: &Store,
    cell: u32,
    Entry { id, start, record, .. }: Entry,
) -> Result<StoredPortion> {
    let Some(record) = record else {
        return Ok(StoredPortion { cell, start, end: start, ..StoredPortion::default() });
    };
    let has_rows = record.has_rows();
    let rows = if has_rows { store.rows(id, &record.rows_hash)? } else { None };
    let portion = record.portion().filter(|_| rows.is_some() == has_rows);
    let fingerprint = portion.map(|portion| portion.fingerprint(rows.as_ref()).0.into());
    let (end, disturbed) = (record.end, record.disturbed);
    Ok(StoredPortion {
        cell,
        start,
        end,
        has_rows,
        fingerprint: fingerprint.unwrap_or_default(),
        disturbed,
    })
}

pub(super) fn rows(store: &Store, plan: &Plan, send: Sink<'_, RowsPiece>) -> Result<(), Status> {
    for cell in 0..plan.cells.len() {
        Reading::new(store, plan, cell)?.scan(|rows| {
            let bytes = rows.encode();
            let mut pieces = bytes.chunks(limits::CHUNK_BYTES).peekable();
            while let Some(data) = pieces.next() {
                send(RowsPiece {
                    cell: cell as u32,
                    data: data.into(),
                    last: pieces.peek().is_none(),
                })?;
            }
            Ok::<_, Status>(())
        })?;
    }
    Ok(())
}
