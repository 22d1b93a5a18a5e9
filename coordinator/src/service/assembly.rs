//! Gathering the pieces of a result.

use std::sync::Arc;

use replicarlo_common::{Malformed, limits};
use replicarlo_proto::v1::ResultPiece;
use tokio::sync::Semaphore;

use crate::engine::{Dismissal, Received};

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
    pub(super) async fn add(
        &mut self,
        mut piece: ResultPiece,
    ) -> Result<Option<Received>, Dismissal> {
        // A worker may abandon a result whose lease is revoked.
        if let Some(mut earlier) = self.so_far.take().filter(|earlier| earlier.lease == piece.lease)
        {
            earlier.summaries.append(&mut piece.summaries);
            earlier.rows.append(&mut piece.rows);
            piece = ResultPiece { summaries: earlier.summaries, rows: earlier.rows, ..piece };
        }
        let bytes = piece.summaries.len() + piece.rows.len();
        if bytes > limits::PORTION_BYTES {
            return Err(Dismissal::Malformed(Malformed("more bytes than a portion may have")));
        }
        if !piece.last {
            self.so_far = Some(piece);
            return Ok(None);
        }
        // A result larger than all the room waits until it is alone.
        let share = bytes.min(limits::QUEUED_RESULTS_BYTES) as u32;
        let room =
            self.room.clone().acquire_many_owned(share).await.map_err(|_| Dismissal::Stopping)?;
        let decode = || Received::decode(piece, Some(room)).map(Some).map_err(Dismissal::Malformed);
        if bytes <= INLINE_BYTES {
            return decode();
        }
        tokio::task::spawn_blocking(decode).await.unwrap_or(Err(Dismissal::Stopping))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use replicarlo_common::portion::Portion;
    use replicarlo_common::rows::{Declared, Form, Rows};

    use super::*;

    fn result(replicates: usize) -> ResultPiece {
        let outcomes = [Declared { name: "x".into(), form: Form::Number, truth: None }];
        let mut rows = Rows::blank(&outcomes, 0, replicates);
        rows.outcomes[0].value.fill(1.0);
        let summaries = Portion::from_rows(&rows).unwrap().encode();
        ResultPiece { summaries, rows: rows.encode(), last: true, ..ResultPiece::default() }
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
