//! Gathering the pieces of a result, and checking all that can be checked without the lease.

use std::sync::Arc;
use std::time::Duration;

use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Malformed, NUMERICS, limits};
use replicarlo_proto::v1::ResultPiece;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use super::{blocking, stopping};
use crate::engine::Received;
use crate::plan::shape::Shape;
use crate::scheduler::{LeaseId, Report};
use crate::store::PortionRecord;

/// Larger results are decoded off the threads that serve connections.
const INLINE_BYTES: usize = 64 << 10;

/// The pieces of one worker's current result.
pub(super) struct Assembly {
    so_far: Option<ResultPiece>,
    /// Bytes of results that may wait for the engine, over all workers.
    room: Arc<Semaphore>,
}

impl Assembly {
    pub(super) fn new(room: Arc<Semaphore>) -> Self {
        Self { so_far: None, room }
    }

    /// The result, once `piece` completes it.
    pub(super) async fn add(&mut self, mut piece: ResultPiece) -> Result<Option<Received>, Status> {
        // A worker may abandon a result whose lease is revoked.
        if let Some(mut earlier) = self.so_far.take().filter(|earlier| earlier.lease == piece.lease)
        {
            earlier.summaries.append(&mut piece.summaries);
            earlier.rows.append(&mut piece.rows);
            piece = ResultPiece { summaries: earlier.summaries, rows: earlier.rows, ..piece };
        }
        let bytes = piece.summaries.len() + piece.rows.len();
        if bytes > limits::PORTION_BYTES {
            return Err(refusal(Malformed("more bytes than a portion may have")));
        }
        if !piece.last {
            self.so_far = Some(piece);
            return Ok(None);
        }
        // A result larger than all the room waits until it is alone.
        let share = bytes.min(limits::QUEUED_RESULTS_BYTES) as u32;
        let room = self.room.clone().acquire_many_owned(share).await.map_err(|_| stopping())?;
        let check = || check(piece, room).map(Some).map_err(refusal);
        if bytes <= INLINE_BYTES { check() } else { blocking(check).await }
    }
}

fn refusal(fault: Malformed) -> Status {
    Status::invalid_argument(format!(
        "its result has {fault}; run the coordinator's version of Replicarlo"
    ))
}

fn check(result: ResultPiece, room: OwnedSemaphorePermit) -> Result<Received, Malformed> {
    let ResultPiece {
        lease, summaries, rows: encoded_rows, numerics, elapsed_us, disturbed, ..
    } = result;
    if numerics != NUMERICS {
        return Err(Malformed("another revision of the numerics"));
    }
    let portion = Portion::decode(&summaries)?;
    let rows = (!encoded_rows.is_empty()).then(|| Rows::decode(&encoded_rows)).transpose()?;
    if let Some(rows) = &rows
        && (rows.range() != portion.range()
            || Portion::from_rows(rows).map(|own| own.fingerprint(None))
                != Some(portion.fingerprint(None)))
    {
        return Err(Malformed("summaries that are not those of its rows"));
    }
    let (range, fingerprint) = (portion.range(), portion.fingerprint(rows.as_ref()));
    let record = PortionRecord {
        start: range.start,
        end: range.end,
        checkpoint: Vec::new(),
        summaries,
        rows_hash: rows.as_ref().map(|_| Hash::of(&encoded_rows).0.into()).unwrap_or_default(),
        fingerprint: fingerprint.0.into(),
        disturbed,
    };
    Ok(Received {
        lease: LeaseId(lease),
        report: Report {
            range,
            fingerprint,
            elapsed: Duration::from_micros(elapsed_us),
            disturbed,
        },
        shape: Shape::of(&portion, rows.as_ref()),
        record,
        rows: encoded_rows,
        _room: room,
    })
}

#[cfg(test)]
mod tests {
    use replicarlo_common::rows::{Declared, Form};

    use super::*;

    fn result(replicates: usize) -> ResultPiece {
        let outcomes = [Declared { name: "x".into(), form: Form::Number, truth: None }];
        let mut rows = Rows::blank(&outcomes, 0, replicates);
        rows.outcomes[0].value.fill(1.0);
        let summaries = Portion::from_rows(&rows).unwrap().encode();
        let (rows, numerics) = (rows.encode(), NUMERICS);
        ResultPiece { summaries, rows, numerics, last: true, ..ResultPiece::default() }
    }

    #[tokio::test]
    async fn a_result_larger_than_the_queue_passes_alone() {
        let mut assembly = Assembly::new(Arc::new(Semaphore::new(limits::QUEUED_RESULTS_BYTES)));
        let large = assembly.add(result(limits::QUEUED_RESULTS_BYTES / 8 + 1)).await.unwrap();
        let mut small = std::pin::pin!(assembly.add(result(1)));
        assert!(tokio::time::timeout(Duration::ZERO, &mut small).await.is_err());
        drop(large);
        assert_eq!(small.await.unwrap().unwrap().report.range, 0..1);
    }
}
