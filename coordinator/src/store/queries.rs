//! Statements and transactions, as the owner and as a reader.

use rusqlite::{Params, Row};

use super::vfs::Role;
use super::{Result, Store, StoreError, unreadable};

/// How often a reader's query may be overtaken by a commit before it gives up.
const ATTEMPTS: u32 = 20_000;

impl Store {
    /// Makes all writes since the last commit durable. It fails if the store is no longer there,
    /// or no longer ours, even with nothing to commit.
    pub(crate) fn commit(&self) -> Result<()> {
        if !self.connection.db.is_autocommit() {
            self.execute("COMMIT")?;
        }
        self.check_ownership()
    }

    /// Forgets all writes since the last commit. If it cannot, the next owner does.
    pub(crate) fn roll_back(&self) {
        if !self.connection.db.is_autocommit() {
            _ = self.execute("ROLLBACK");
        }
    }

    pub(super) fn begin(&self) -> Result<()> {
        if self.connection.db.is_autocommit() { self.execute("BEGIN IMMEDIATE") } else { Ok(()) }
    }

    pub(super) fn execute(&self, statements: &str) -> Result<()> {
        self.connection.db.execute_batch(statements).map_err(|error| self.explain(error))
    }

    /// Runs a statement within the current transaction, beginning one if need be.
    pub(super) fn write(&self, sql: &str, parameters: impl Params) -> Result<()> {
        self.begin()?;
        let written =
            self.connection.db.prepare_cached(sql).and_then(|mut s| s.execute(parameters));
        written.map(drop).map_err(|error| self.explain(error))
    }

    /// The rows that `read` can make sense of, all from one commit. `read` may also be shown
    /// rows that are then discarded, so it should have no effects.
    pub(super) fn select<T>(
        &self,
        sql: &str,
        parameters: impl Params + Copy,
        read: impl FnMut(&Row<'_>) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.select_until(sql, parameters, read, |_| false)
    }

    /// One row, which is taken from whatever commits if it `is_genuine`, as a hash can show. A
    /// long value can thus be read however often the owner commits.
    pub(super) fn select_vouched<T>(
        &self,
        sql: &str,
        parameters: impl Params + Copy,
        read: impl FnMut(&Row<'_>) -> Option<T>,
        mut is_genuine: impl FnMut(&T) -> bool,
    ) -> Result<Option<T>> {
        let suffices = |rows: &[T]| rows.last().is_some_and(&mut is_genuine);
        Ok(self.select_until(sql, parameters, read, suffices)?.pop())
    }

    fn select_until<T>(
        &self,
        sql: &str,
        parameters: impl Params + Copy,
        mut read: impl FnMut(&Row<'_>) -> Option<T>,
        mut suffices: impl FnMut(&[T]) -> bool,
    ) -> Result<Vec<T>> {
        let mut query = || -> rusqlite::Result<Vec<T>> {
            let mut statement = self.connection.db.prepare_cached(sql)?;
            let rows = statement.query_map(parameters, |row| Ok(read(row)))?;
            rows.filter_map(Result::transpose).collect()
        };
        let Some(Role::Reader(snapshot)) = self.connection.role() else {
            return query().map_err(|error| self.explain(error));
        };
        for _ in 0..ATTEMPTS {
            let rows = query();
            if rows.as_deref().is_ok_and(&mut suffices)
                || snapshot.confirm().map_err(|error| unreadable(&self.folder, error))?
            {
                return Ok(rows?);
            }
        }
        Err(StoreError::Busy(self.folder.clone()))
    }

    fn check_ownership(&self) -> Result<()> {
        match self.connection.role() {
            Some(Role::Owner(ownership)) => ownership.check(),
            _ => Ok(()),
        }
    }

    /// SQLite reports a store that has gone as a failure of the disk.
    fn explain(&self, error: rusqlite::Error) -> StoreError {
        self.check_ownership().err().unwrap_or_else(|| error.into())
    }
}

/// A column as bytes; `None` if damage has changed its type.
pub(super) fn blob<'a>(row: &'a Row<'_>, column: usize) -> Option<&'a [u8]> {
    row.get_ref(column).ok()?.as_blob().ok()
}
