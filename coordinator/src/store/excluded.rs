//! Worker processes that failed an audit.

use super::{Result, Store};

impl Store {
    /// Erases all that `worker` stored, and remembers not to let it back.
    pub(crate) fn exclude(&self, worker: u64) -> Result<()> {
        self.write("INSERT OR IGNORE INTO excluded VALUES (?)", [worker.cast_signed()])?;
        self.delete_portions("worker = ?", [worker.cast_signed()])
    }

    pub(crate) fn is_excluded(&self, worker: u64) -> Result<bool> {
        let sql = "SELECT 1 FROM excluded WHERE worker = ?";
        Ok(!self.select(sql, [worker.cast_signed()], |_| Some(()))?.is_empty())
    }

    /// The ids of the runs that hold a portion from `worker`.
    pub(crate) fn runs_served_by(&self, worker: u64) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT run FROM uses
                   WHERE hash IN (SELECT cell FROM portions WHERE worker = ?)";
        self.select(sql, [worker.cast_signed()], |row| row.get(0).ok())
    }
}
