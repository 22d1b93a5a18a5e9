//! Deleting a run in steps, each of which needs little free space and gives more back.

use std::path::Path;

use replicarlo_proto::v1::run::State;

use super::{DATABASE, JOURNAL, Result, Store, reserve};

/// A step is committed once its journal is this long, and a share of what has been freed.
const FIRST_STEP_BYTES: u64 = 16 * 1024;
const LONGEST_STEP_BYTES: u64 = 8 * 1024 * 1024;

impl Store {
    /// Removes a run and all that no other run uses, and gives the space back to the disk.
    ///
    /// It commits as it goes, so nothing else may be waiting for a commit. After a failure the
    /// store is sound, and the run is still listed so that it can be deleted again.
    pub(crate) fn delete_run(&self, id: &str) -> Result<()> {
        let on_disk = self.connection.role().is_some();
        if on_disk {
            reserve::release(&self.folder);
        }
        let deleted = Deletion::new(self).delete(id).inspect_err(|_| self.roll_back());
        if on_disk {
            reserve::keep(&self.folder);
        }
        deleted
    }
}

struct Deletion<'a> {
    store: &'a Store,
    bytes_before: u64,
    /// The length of journal at which to commit.
    step_bytes: u64,
}

impl<'a> Deletion<'a> {
    fn new(store: &'a Store) -> Self {
        let bytes_before = length(&store.folder.join(DATABASE));
        Self { store, bytes_before, step_bytes: FIRST_STEP_BYTES }
    }

    fn delete(&mut self, id: &str) -> Result<()> {
        let store = self.store;
        if let Some(mut record) = store.find_run(id)?.filter(|record| record.run.id == id) {
            // Were this cut short, the run must neither pass for complete nor be resumed.
            record.run.set_state(State::Cancelled);
            record.run.done = 0;
            store.update_run(&record)?;
        }
        for portion in self.unused("portions", "cell", id)? {
            store.delete_portion(portion)?;
            self.pace()?;
        }
        for (table, key) in [("probes", "cell"), ("files", "hash")] {
            for row in self.unused(table, key, id)? {
                store.write(&format!("DELETE FROM {table} WHERE rowid = ?"), [row])?;
                self.pace()?;
            }
        }
        let uses = "SELECT hash FROM uses WHERE run = ?";
        for hash in store.select(uses, [id], |row| row.get::<_, Vec<u8>>(0).ok())? {
            store.write("DELETE FROM uses WHERE run = ? AND hash = ?", (id, hash))?;
            self.pace()?;
        }
        self.give_back()?;
        store.write("DELETE FROM runs WHERE id = ?", [id])?;
        self.give_back()
    }

    /// The rows that no run but `id` uses. The newest come first: they lie nearest the end of the
    /// file, so that little has to move when it shrinks.
    fn unused(&self, table: &str, key: &str, id: &str) -> Result<Vec<i64>> {
        let sql = format!(
            "SELECT rowid FROM {table} WHERE {key} NOT IN (SELECT hash FROM uses WHERE run != ?)"
        );
        let mut rows = self.store.select(&sql, [id], |row| row.get(0).ok())?;
        rows.sort_unstable_by_key(|&row| std::cmp::Reverse(row));
        Ok(rows)
    }

    fn pace(&mut self) -> Result<()> {
        if self.is_step_full() { self.give_back() } else { Ok(()) }
    }

    fn is_step_full(&self) -> bool {
        length(&self.store.folder.join(JOURNAL)) >= self.step_bytes
    }

    /// Commits, and shortens the file by all its free pages.
    fn give_back(&mut self) -> Result<()> {
        self.commit()?;
        let free =
            self.store.select("PRAGMA freelist_count", [], |row| row.get::<_, u32>(0).ok())?;
        let mut free = free.first().map_or(0, |&pages| u64::from(pages));
        while free > 0 {
            // Moving one page changes about four.
            let pages = (self.step_bytes / FIRST_STEP_BYTES).min(free);
            self.store.begin()?;
            let vacuum = format!("PRAGMA incremental_vacuum({pages})");
            self.store.select(&vacuum, [], |_| None::<()>)?;
            free -= pages;
            if self.is_step_full() {
                self.commit()?;
            }
        }
        self.commit()
    }

    fn commit(&mut self) -> Result<()> {
        self.store.commit()?;
        let freed = self.bytes_before.saturating_sub(length(&self.store.folder.join(DATABASE)));
        self.step_bytes = (FIRST_STEP_BYTES + freed / 4).min(LONGEST_STEP_BYTES);
        Ok(())
    }
}

fn length(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}
