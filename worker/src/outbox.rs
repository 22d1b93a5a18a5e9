//! Results on their way to the coordinator, in pieces that gRPC accepts.

use std::collections::VecDeque;

use replicarlo_common::limits;
use replicarlo_common::provenance::Provenance;
use replicarlo_common::rows::Rows;
use replicarlo_proto::v1::ResultPiece;

use crate::Computed;

/// A lease's result, and how much of it has been sent.
pub(crate) struct Encoded {
    whole: ResultPiece,
    sent_bytes: usize,
}

impl Encoded {
    pub(crate) fn new(lease: u64, revision: u32, computed: &Computed) -> Self {
        let whole = ResultPiece {
            lease,
            summaries: computed.portion.encode(),
            rows: computed.rows.as_ref().map(Rows::encode).unwrap_or_default(),
            last: true,
            numerics: revision,
            elapsed_us: computed.elapsed.as_micros() as u64,
            disturbed: computed.disturbed,
            provenance: (computed.provenance != Provenance::default())
                .then(|| (&computed.provenance).into()),
        };
        Self { whole, sent_bytes: 0 }
    }

    /// The next bytes of the summaries followed by the rows.
    fn next_piece(&mut self) -> ResultPiece {
        let ResultPiece { summaries, rows, .. } = &self.whole;
        let (start, end) = (self.sent_bytes, self.sent_bytes + limits::CHUNK_BYTES);
        let part = |bytes: &[u8], before: usize| {
            let within = |offset: usize| offset.saturating_sub(before).min(bytes.len());
            bytes[within(start)..within(end)].to_vec()
        };
        self.sent_bytes = end;
        let last = end >= summaries.len() + rows.len();
        ResultPiece {
            summaries: part(summaries, 0),
            rows: part(rows, summaries.len()),
            last,
            provenance: self.whole.provenance.take_if(|_| last),
            ..self.whole
        }
    }
}

/// Sends results one after another, since their pieces must not interleave.
#[derive(Default)]
pub(crate) struct Outbox(VecDeque<Encoded>);

impl Outbox {
    pub(crate) fn push(&mut self, result: Encoded) {
        self.0.push_back(result);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn next_piece(&mut self) -> Option<ResultPiece> {
        let piece = self.0.front_mut()?.next_piece();
        if piece.last {
            self.0.pop_front();
        }
        Some(piece)
    }

    /// Drops the results of leases that are no longer `wanted`, except one already begun.
    pub(crate) fn retain(&mut self, wanted: impl Fn(u64) -> bool) {
        self.0.retain(|result| result.sent_bytes > 0 || wanted(result.whole.lease));
    }
}
