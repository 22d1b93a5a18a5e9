//! Finding what a run can reuse.

use replicarlo_common::Hash;

use crate::plan::Plan;
use crate::plan::index::CellIndex;
use crate::plan::ranges::RangeSet;
use crate::scheduler::{Claim, Instance, Stored, StoredCell};
use crate::store::{Entry, Result, Store};

/// What the store holds of `plan`. Damaged portions are removed, and so computed again.
pub(super) fn load(store: &Store, plan: &Plan) -> Result<Stored> {
    let mut stored = Stored { probe: store.probe(plan.cells[0].id)?, ..Stored::default() };
    for (index, cell) in CellIndex::enumerate(&plan.cells) {
        let mut done = RangeSet::default();
        for entry in store.portions(cell.id) {
            let Entry { id, worker, unaudited, record, .. } = entry?;
            let record = match record {
                Some(record) if !plan.can_use(&record) => continue,
                Some(record)
                    if !plan.keeps_rows || store.encoded_rows(id, &record.rows_hash)?.is_some() =>
                {
                    record
                }
                _ => {
                    tracing::warn!("a portion of cell {index} is damaged, and will be recomputed");
                    store.delete_portion(id)?;
                    continue;
                }
            };
            plan.cuts().usable(record.range()).for_each(|node| done.insert(node));
            // An audit has to be asked for as the portion was, or its fingerprint would differ.
            if unaudited && record.has_rows() == plan.keeps_rows {
                let fingerprint = Hash::from_slice(&record.fingerprint).unwrap_or_default();
                let claim = Claim { instance: Instance(worker), fingerprint };
                stored.unaudited.push((index, record.range(), claim));
            }
        }
        stored.cells.push(StoredCell { id: cell.id, done, batch: cell.batch });
    }
    Ok(stored)
}
