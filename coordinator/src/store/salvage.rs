//! Reading every portion that can be read, from a store that may have lost pages.

use replicarlo_common::Hash;

use super::{PortionRecord, Result, Store, StoreError, blob};

/// So many ids are tried one by one in a damaged stretch, which is more than a page holds.
const CAREFUL_STEPS: i64 = 256;

/// A portion whose checksums all hold.
pub(crate) struct Intact {
    pub(crate) cell: Hash,
    pub(crate) worker: u64,
    pub(crate) record: PortionRecord,
    /// Encoded, and empty if not kept.
    pub(crate) rows: Vec<u8>,
}

/// Walks the table by id, so that it needs no index, and steps over what it cannot read.
pub(crate) struct Salvage<'a> {
    store: &'a Store,
    /// `None` at the end.
    next_id: Option<i64>,
    /// How many ids have been passed since the last that could be read.
    passed: i64,
    /// Whether anything has been left out.
    pub(crate) met_damage: bool,
}

impl Store {
    /// All its portions, in the order in which they were stored.
    pub(crate) fn salvage(&self) -> Salvage<'_> {
        Salvage { store: self, next_id: Some(1), passed: 0, met_damage: false }
    }
}

impl Salvage<'_> {
    /// Looks at the first portion from the id `from` on.
    fn step(&mut self, from: i64) -> Result<Option<Intact>> {
        let sql = "SELECT id, cell FROM portions WHERE id >= ? ORDER BY id LIMIT 1";
        let key = |row: &rusqlite::Row<'_>| {
            Some((row.get::<_, i64>(0).ok()?, blob(row, 1).and_then(Hash::from_slice)))
        };
        let found = unless_damaged(self.store.select(sql, [from], key))?;
        let (id, cell) = match found.as_deref() {
            Some([]) => {
                self.next_id = None;
                return Ok(None);
            }
            Some(&[(id, cell), ..]) if id >= from => (id, cell),
            _ => (i64::MAX, None),
        };
        let intact = cell.map_or(Ok(None), |cell| unless_damaged(self.read(cell, id)))?.flatten();
        if intact.is_some() {
            (self.next_id, self.passed) = (id.checked_add(1), 0);
        } else {
            // The id itself may be damaged, so it is no more than a bound on the next step.
            let stride = if self.passed < CAREFUL_STEPS { 1 } else { self.passed / 16 };
            self.next_id = from.saturating_add(stride - 1).min(id).checked_add(1);
            (self.passed, self.met_damage) = (self.passed.saturating_add(stride), true);
        }
        Ok(intact)
    }

    fn read(&self, cell: Hash, id: i64) -> Result<Option<Intact>> {
        let Some(entry) = self.store.entry(cell, id)? else { return Ok(None) };
        let Some(record) = entry.record else { return Ok(None) };
        let rows = match record.has_rows() {
            true => self.store.encoded_rows(id, &record.rows_hash)?,
            false => Some(Vec::new()),
        };
        Ok(rows.map(|rows| Intact { cell, worker: entry.worker, record, rows }))
    }
}

impl Iterator for Salvage<'_> {
    type Item = Result<Intact>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(found) = self.step(self.next_id?).transpose() {
                return Some(found);
            }
        }
    }
}

/// `None` in place of the errors that mean that this part of the store is lost.
pub(crate) fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>, StoreError> {
    match result {
        Err(error) if error.is_damage() => Ok(None),
        other => other.map(Some),
    }
}
