//! Portions: their seed checkpoints, summaries and rows.

use std::ops::Range;

use prost::Message;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Hasher, limits};
use rusqlite::params;

use super::{Result, Store, blob};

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

    pub(crate) fn confirm_portion(&self, cell: Hash, start: u64, worker: u64) -> Result<()> {
        let sql = "UPDATE portions SET unaudited = 0 WHERE cell = ? AND start = ? AND worker = ?";
        self.write(sql, params![cell.0, start.cast_signed(), worker.cast_signed()])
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

    /// The portions of `cell` by their start, read a page at a time. It ends at the first error.
    pub(crate) fn portions(&self, cell: Hash) -> impl Iterator<Item = Result<Entry>> {
        let mut after = Some((-1, 0));
        let pages = std::iter::from_fn(move || Some(self.page(cell, after.take()?, &mut after)));
        pages.flat_map(|page| match page {
            Ok(entries) => entries.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        })
    }

    /// The encoded rows of the portion `id`; `None` if they are damaged or gone.
    pub(crate) fn encoded_rows(&self, id: i64, rows_hash: &[u8]) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT data FROM portion_rows WHERE portion = ?";
        let data = self.select(sql, [id], |row| blob(row, 0).map(Vec::from))?.pop();
        Ok(data.filter(|data| Hash::of(data).0 == rows_hash))
    }

    pub(crate) fn rows(&self, id: i64, rows_hash: &[u8]) -> Result<Option<Rows>> {
        Ok(self.encoded_rows(id, rows_hash)?.and_then(|data| Rows::decode(&data).ok()))
    }

    /// The portions past the start and id in `after`. If there may be more, sets `next`.
    fn page(
        &self,
        cell: Hash,
        after: (i64, i64),
        next: &mut Option<(i64, i64)>,
    ) -> Result<Vec<Entry>> {
        let mut statement = self.db.prepare_cached(
            "SELECT start, id, worker, unaudited, checksum, record FROM portions
             WHERE cell = ? AND (start, id) > (?, ?) ORDER BY start, id",
        )?;
        let mut rows = statement.query(params![cell.0, after.0, after.1])?;
        let (mut entries, mut bytes) = (Vec::new(), 0);
        while let Some(row) = rows.next()? {
            let integer = |column| row.get::<_, i64>(column).unwrap_or_default();
            let (id, start, worker) =
                (integer(1), integer(0).cast_unsigned(), integer(2).cast_unsigned());
            let stored = blob(row, 5).unwrap_or_default();
            let intact = blob(row, 4) == Some(&checksum(cell, start, worker, stored).0);
            let record = PortionRecord::decode(stored).ok().filter(|record| {
                intact && record.start < record.end && record.end <= limits::REPLICATES
            });
            bytes += stored.len();
            let full = record.is_some() && bytes >= limits::CHUNK_BYTES;
            entries.push(Entry { id, start, worker, unaudited: integer(3) != 0, record });
            if full {
                *next = Some((start.cast_signed(), id));
                break;
            }
        }
        Ok(entries)
    }
}

fn checksum(cell: Hash, start: u64, worker: u64, record: &[u8]) -> Hash {
    Hasher::new("stored portion").hash(cell).integer(start).integer(worker).bytes(record).finish()
}
