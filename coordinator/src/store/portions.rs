//! Portions: their seed checkpoints, summaries and rows.

use std::ops::Range;

use prost::Message;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Hasher, limits};
use replicarlo_proto::v1::Provenance;
use rusqlite::{Row, params};

use super::{Result, Store, blob};
use crate::scheduler::Claim;

/// How many portions one query lists. The query spells it out, or it would be compiled each time.
const PAGE_LENGTH: usize = 256;

/// What is stored of a portion, apart from its rows.
#[derive(Clone, PartialEq, Message)]
pub(crate) struct PortionRecord {
    #[prost(uint64, tag = 1)]
    pub(crate) start: u64,
    #[prost(uint64, tag = 2)]
    pub(crate) end: u64,
    /// The generator's state at `start`.
    #[prost(fixed64, repeated, tag = 3)]
    pub(crate) checkpoint: Vec<u64>,
    /// An encoded [`Portion`].
    #[prost(bytes, tag = 4)]
    pub(crate) summaries: Vec<u8>,
    /// The hash of the encoded [`Rows`]; empty if they were not kept.
    #[prost(bytes, tag = 5)]
    pub(crate) rows_hash: Vec<u8>,
    /// [`Portion::fingerprint`].
    #[prost(bytes, tag = 6)]
    pub(crate) fingerprint: Vec<u8>,
    #[prost(bool, tag = 7)]
    pub(crate) disturbed: bool,
    /// For a script, what computed it. Version 0.1.0 stored none.
    #[prost(message, optional, tag = 20)]
    pub(crate) provenance: Option<Provenance>,
}

/// A portion as found in the store.
pub(crate) struct Entry {
    pub(crate) id: i64,
    pub(crate) start: u64,
    /// The `instance` of the worker process that computed it.
    pub(crate) worker: u64,
    pub(crate) unaudited: bool,
    /// `None` if its checksum fails.
    pub(crate) record: Option<PortionRecord>,
}

impl PortionRecord {
    pub(crate) fn range(&self) -> Range<u64> {
        self.start..self.end
    }

    pub(crate) fn has_rows(&self) -> bool {
        !self.rows_hash.is_empty()
    }

    pub(crate) fn portion(&self) -> Option<Portion> {
        Portion::decode(&self.summaries).ok().filter(|portion| portion.range() == self.range())
    }
}

impl Store {
    /// `rows` are encoded, and empty if not kept.
    pub(crate) fn put_portion(
        &self,
        cell: Hash,
        record: &PortionRecord,
        rows: &[u8],
        worker: u64,
        unaudited: bool,
    ) -> Result<()> {
        let bytes = record.encode_to_vec();
        let checksum = checksum(cell, record.start, worker, &bytes).0;
        let (start, worker) = (record.start.cast_signed(), worker.cast_signed());
        let values = params![cell.0, start, worker, unaudited, checksum, bytes];
        self.write("INSERT INTO portions VALUES (NULL, ?, ?, ?, ?, ?, ?)", values)?;
        if record.has_rows() {
            self.write(
                "INSERT OR REPLACE INTO portion_rows VALUES (last_insert_rowid(), ?)",
                [rows],
            )?;
        }
        Ok(())
    }

    /// Marks a portion as audited. Its worker may have stored others with the same start, for runs
    /// that cut the cell elsewhere, and those are not vouched for.
    pub(crate) fn confirm_portion(&self, cell: Hash, start: u64, claim: Claim) -> Result<()> {
        let sql = "SELECT id, record FROM portions WHERE cell = ? AND start = ? AND worker = ?";
        let values = params![cell.0, start.cast_signed(), claim.instance.0.cast_signed()];
        let audited = self.select(sql, values, |row| {
            let record = PortionRecord::decode(blob(row, 1)?).ok()?;
            row.get::<_, i64>(0).ok().filter(|_| record.fingerprint == claim.fingerprint.0)
        })?;
        let sql = "UPDATE portions SET unaudited = 0 WHERE id = ?";
        audited.into_iter().try_for_each(|id| self.write(sql, [id]))
    }

    pub(crate) fn delete_portion(&self, id: i64) -> Result<()> {
        self.delete_portions("id = ?", [id])
    }

    pub(super) fn delete_portions(
        &self,
        condition: &'static str,
        values: impl rusqlite::Params + Copy,
    ) -> Result<()> {
        let ids = format!("SELECT id FROM portions WHERE {condition}");
        self.write(&format!("DELETE FROM portion_rows WHERE portion IN ({ids})"), values)?;
        self.write(&format!("DELETE FROM portions WHERE {condition}"), values)
    }

    /// The portions of `cell` by their start, each read as it is asked for.
    pub(crate) fn portions(&self, cell: Hash) -> impl Iterator<Item = Result<Entry>> {
        let mut after = Some((-1, 0));
        let pages = std::iter::from_fn(move || {
            let page = self.places(cell, after.take()?);
            after = page.as_ref().ok().and_then(|page| page.get(PAGE_LENGTH - 1).copied());
            Some(page)
        });
        let ids = pages.flat_map(|page| match page {
            Ok(places) => places.into_iter().map(|(_, id)| Ok(id)).collect(),
            Err(error) => vec![Err(error)],
        });
        ids.filter_map(move |id| id.and_then(|id| self.entry(cell, id)).transpose())
    }

    /// The encoded rows of the portion `id`; `None` if they are damaged or gone.
    pub(crate) fn encoded_rows(&self, id: i64, rows_hash: &[u8]) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT data FROM portion_rows WHERE portion = ?";
        let intact = |row: &Row<'_>| {
            blob(row, 0).filter(|data| Hash::of(data).0 == rows_hash).map(Vec::from)
        };
        self.select_vouched(sql, [id], intact, |_| true)
    }

    pub(crate) fn rows(&self, id: i64, rows_hash: &[u8]) -> Result<Option<Rows>> {
        Ok(self.encoded_rows(id, rows_hash)?.and_then(|data| Rows::decode(&data).ok()))
    }

    /// The starts and ids of the next portions past the start and id in `after`.
    fn places(&self, cell: Hash, after: (i64, i64)) -> Result<Vec<(i64, i64)>> {
        let sql = "SELECT start, id FROM portions
                   WHERE cell = ? AND (start, id) > (?, ?) ORDER BY start, id LIMIT 256";
        self.select(sql, (cell.0, after.0, after.1), |row| {
            Some((row.get(0).unwrap_or(i64::MAX), row.get(1).ok()?))
        })
    }

    /// `None` if the portion has been deleted since it was listed.
    pub(super) fn entry(&self, cell: Hash, id: i64) -> Result<Option<Entry>> {
        let sql = "SELECT start, worker, unaudited, checksum, record FROM portions
                   WHERE id = ? AND cell = ?";
        let read = |row: &Row<'_>| {
            let integer = |column| row.get::<_, i64>(column).unwrap_or_default().cast_unsigned();
            let (start, worker, stored) =
                (integer(0), integer(1), blob(row, 4).unwrap_or_default());
            let intact = blob(row, 3) == Some(&checksum(cell, start, worker, stored).0);
            let record = PortionRecord::decode(stored).ok().filter(|record| {
                intact && record.start < record.end && record.end <= limits::REPLICATES
            });
            Some(Entry { id, start, worker, unaudited: integer(2) != 0, record })
        };
        self.select_vouched(sql, (id, cell.0), read, |entry| entry.record.is_some())
    }
}

fn checksum(cell: Hash, start: u64, worker: u64, record: &[u8]) -> Hash {
    Hasher::new("stored portion").hash(cell).integer(start).integer(worker).bytes(record).finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheduler::Instance;

    #[test]
    fn an_audit_vouches_for_one_portion_alone() {
        let (store, cell) = (Store::in_memory(), Hash::of(b"cell"));
        for end in [10, 20] {
            let record =
                PortionRecord { end, fingerprint: vec![end as u8; 32], ..Default::default() };
            store.put_portion(cell, &record, &[], 7, true).unwrap();
        }
        let claim = Claim { instance: Instance(7), fingerprint: Hash([10; 32]) };
        store.confirm_portion(cell, 0, claim).unwrap();
        let unaudited = store.portions(cell).map(|entry| entry.unwrap().unaudited);
        assert_eq!(unaudited.collect::<Vec<_>>(), [false, true]);
    }
}
