//! The store: one SQLite database of runs, files and portions, with one owner at a time.
//!
//! It uses a rollback journal, because a write-ahead log needs shared memory, which network file
//! systems lack. Readers take no locks and write nothing (`snapshot`). A query that a commit
//! overtakes is asked again, so every query here is short, or gives what a hash can vouch for.

mod claim;
mod deletion;
mod disk;
mod error;
mod excluded;
mod files;
mod journal;
mod owner;
mod portions;
mod probes;
mod provenance;
mod queries;
mod reserve;
mod runs;
mod salvage;
mod snapshot;
#[cfg(test)]
mod tests;
mod vfs;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use self::error::StoreError;
use self::owner::Ownership;
pub(crate) use self::owner::is_owned;
pub(crate) use self::portions::{Entry, PortionRecord};
pub(crate) use self::provenance::Origins;
use self::queries::blob;
pub(crate) use self::runs::RunRecord;
pub(crate) use self::salvage::{Intact, unless_damaged};
use self::snapshot::Snapshot;
use self::vfs::{Layered, Role};

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

const FORMAT: u32 = 1;
const APPLICATION_ID: u32 = u32::from_be_bytes(*b"RpLc");
const DATABASE: &str = "store.sqlite";
const JOURNAL: &str = "store.sqlite-journal";
/// How long the owner waits for another program that is writing to the database.
const LOCK_PATIENCE_MS: i32 = 120_000;
const LOCK_WARNING_MS: i32 = 2_000;

pub(crate) struct Store {
    connection: Layered,
    folder: PathBuf,
}

impl Store {
    /// Opens the store in `folder` for writing, creating it if need be.
    pub(crate) fn own(folder: &Path) -> Result<Self> {
        disk::check_format(folder)?;
        fs::create_dir_all(folder).map_err(StoreError::file(folder))?;
        let mut store = Self::connect(folder, Role::Owner(Ownership::take(folder)?))?;
        store.connection.db.busy_handler(Some(wait_for_writer))?;
        store.execute("PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL")?;
        if store.is_blank()? {
            store.create_tables()?;
        }
        reserve::keep(folder);
        Ok(store)
    }

    /// Opens a store for reading, if it has a format that this version knows.
    pub(crate) fn inspect(folder: &Path) -> Result<Self> {
        disk::check_format(folder)?;
        Self::reader(folder)
    }

    /// One more connection to a store whose format has been checked. It sees all that was
    /// committed before this call, and may or may not see what is committed later.
    pub(crate) fn reader(folder: &Path) -> Result<Self> {
        let snapshot = Snapshot::take(folder).map_err(|error| unreadable(folder, error))?;
        let store = Self::connect(folder, Role::Reader(snapshot))?;
        if store.is_blank()? { Err(StoreError::Missing(folder.into())) } else { Ok(store) }
    }

    /// A store that has no folder, and ends with its one connection.
    #[cfg(test)]
    pub(crate) fn in_memory() -> Self {
        let store = Self { connection: Layered::in_memory().unwrap(), folder: PathBuf::new() };
        store.create_tables().unwrap();
        store
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    fn connect(folder: &Path, role: Role) -> Result<Self> {
        let connection = Layered::open(&folder.join(DATABASE), role)?;
        // Temporary files would need space, perhaps on the very disk that is full.
        connection.db.execute_batch("PRAGMA temp_store = MEMORY")?;
        Ok(Self { connection, folder: folder.into() })
    }

    fn is_blank(&self) -> Result<bool> {
        Ok(self.select("SELECT 1 FROM sqlite_schema LIMIT 1", [], |_| Some(()))?.is_empty())
    }

    fn create_tables(&self) -> Result<()> {
        self.execute(&format!(
            "PRAGMA auto_vacuum = INCREMENTAL; BEGIN; {} PRAGMA user_version = {FORMAT};
             PRAGMA application_id = {APPLICATION_ID}; COMMIT",
            include_str!("schema.sql")
        ))
    }
}

fn unreadable(folder: &Path, error: std::io::Error) -> StoreError {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => StoreError::Missing(folder.into()),
        _ => StoreError::file(folder.join(DATABASE))(error),
    }
}

fn wait_for_writer(attempts: i32) -> bool {
    if attempts == LOCK_WARNING_MS {
        tracing::warn!("another program has locked the store to write to it; waiting for that one");
    }
    std::thread::sleep(Duration::from_millis(1));
    attempts < LOCK_PATIENCE_MS
}
