//! Decoding a result, and checking all that can be checked without its lease.

use std::time::Duration;

use replicarlo_common::portion::Portion;
use replicarlo_common::provenance::Provenance;
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Malformed};
use replicarlo_proto::v1::ResultPiece;
use tokio::sync::OwnedSemaphorePermit;

use crate::plan::shape::Shape;
use crate::scheduler::{LeaseId, Report};
use crate::store::PortionRecord;

/// A result that is well formed, though it may not be what was asked for.
pub(crate) struct Received {
    pub(super) lease: LeaseId,
    pub(super) revision: u32,
    pub(crate) report: Report,
    pub(super) shape: Shape,
    /// Complete but for the checkpoint and the provenance, which the engine fills in.
    pub(super) record: PortionRecord,
    pub(super) provenance: Provenance,
    pub(super) rows: Vec<u8>,
    /// Its share of the memory allowed for queued results.
    _room: Option<OwnedSemaphorePermit>,
}

impl Received {
    /// `result` has all its pieces joined. This takes a while, so the engine's callers do it.
    pub(crate) fn decode(
        result: ResultPiece,
        room: Option<OwnedSemaphorePermit>,
    ) -> Result<Self, Malformed> {
        let ResultPiece {
            lease,
            summaries,
            rows: encoded_rows,
            numerics: revision,
            elapsed_us,
            disturbed,
            provenance,
            ..
        } = result;
        let provenance = provenance.as_ref().map(Provenance::from).unwrap_or_default();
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
            provenance: None,
        };
        Ok(Self {
            revision,
            lease: LeaseId(lease),
            report: Report {
                range,
                fingerprint,
                elapsed: Duration::from_micros(elapsed_us),
                disturbed,
            },
            shape: Shape::of(&portion, rows.as_ref()),
            record,
            provenance,
            rows: encoded_rows,
            _room: room,
        })
    }
}
