//! The store: one SQLite database of runs, files and portions, with one owner at a time.
//!
//! It uses a rollback journal, because a write-ahead log needs shared memory, which network file
//! systems lack. Readers therefore hold up the owner, so every query here is a short one.

mod error;
mod excluded;
mod files;
mod owner;
mod portions;
mod probes;
mod runs;

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

pub use self::error::StoreError;
use self::owner::Ownership;
pub(crate) use self::owner::is_owned;
pub(crate) use self::portions::{Entry, PortionRecord};
pub(crate) use self::runs::RunRecord;

pub(crate) type Result<T, E = StoreError> = std::result::Result<T, E>;

const FORMAT: u32 = 1;
const APPLICATION_ID: u32 = u32::from_be_bytes(*b"RpLc");
const DATABASE: &str = "store.sqlite";
const LOCK_PATIENCE_MS: i32 = 120_000;

pub(crate) struct Store {
    db: Connection,
    folder: PathBuf,
    /// Declared last, so that the database is closed before the next owner may come.
    _ownership: Option<Ownership>,
}

impl Store {
    /// Opens the store in `folder` for writing, creating it if need be.
    pub(crate) fn own(folder: &Path) -> Result<Self> {
        check_header(folder)?;
        fs::create_dir_all(folder).map_err(StoreError::file(folder))?;
        let ownership = Ownership::take(folder)?;
        let db = connect(folder, OpenFlags::SQLITE_OPEN_CREATE)?;
        db.execute_batch("PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL")?;
        if is_blank(&db)? {
            db.execute_batch(&format!(
                "PRAGMA auto_vacuum = INCREMENTAL; BEGIN; {} PRAGMA user_version = {FORMAT};
                 PRAGMA application_id = {APPLICATION_ID}; COMMIT",
                include_str!("schema.sql")
            ))?;
        }
        Ok(Self { db, folder: folder.into(), _ownership: Some(ownership) })
    }

    /// Opens for reading a store that this process has not opened yet.
    pub(crate) fn inspect(folder: &Path) -> Result<Self> {
        check_header(folder)?;
        Self::reader(folder)
    }

    /// One more connection to a store whose format has been checked.
    pub(crate) fn reader(folder: &Path) -> Result<Self> {
        let missing = || StoreError::Missing(folder.into());
        if !folder.join(DATABASE).exists() {
            return Err(missing());
        }
        // Not read-only: the first reader after a crash has to roll the journal back.
        let db = connect(folder, OpenFlags::empty())?;
        if is_blank(&db)? {
            return Err(missing());
        }
        Ok(Self { db, folder: folder.into(), _ownership: None })
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes all writes since the last commit durable.
    pub(crate) fn commit(&self) -> Result<()> {
        if !self.db.is_autocommit() {
            self.db.execute_batch("COMMIT")?;
        }
        Ok(())
    }

    /// Runs a statement within the current transaction, beginning one if need be.
    fn write(&self, sql: &str, parameters: impl rusqlite::Params) -> Result<()> {
        if self.db.is_autocommit() {
            self.db.execute_batch("BEGIN IMMEDIATE")?;
        }
        self.db.prepare_cached(sql)?.execute(parameters)?;
        Ok(())
    }

    /// The rows that `read` can make sense of.
    fn select<T>(
        &self,
        sql: &str,
        parameters: impl rusqlite::Params,
        mut read: impl FnMut(&rusqlite::Row<'_>) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut statement = self.db.prepare_cached(sql)?;
        let rows = statement.query_map(parameters, |row| Ok(read(row)))?;
        Ok(rows.filter_map(Result::transpose).collect::<Result<_, _>>()?)
    }
}

/// A column as bytes; `None` if damage has changed its type.
fn blob<'a>(row: &'a rusqlite::Row<'_>, column: usize) -> Option<&'a [u8]> {
    row.get_ref(column).ok()?.as_blob().ok()
}

fn connect(folder: &Path, flags: OpenFlags) -> Result<Connection> {
    let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    // The bundled SQLite takes a name that begins with `file:` for a URI.
    let mut db = Connection::open_with_flags(Path::new(".").join(folder).join(DATABASE), flags)?;
    // SQLite's own back-off grows to 100 ms, which would miss the gaps between commits.
    db.busy_handler(Some(|attempts| {
        std::thread::sleep(Duration::from_millis(1));
        attempts < LOCK_PATIENCE_MS
    }))?;
    Ok(db)
}

fn is_blank(db: &Connection) -> Result<bool> {
    Ok(db.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0))?)
}

/// Refuses a foreign or newer database by its header, before SQLite can change a byte of it.
/// Closing the file drops this process's locks on it, so no connection may be open.
fn check_header(folder: &Path) -> Result<()> {
    let path = folder.join(DATABASE);
    let mut header = Vec::new();
    if let Ok(file) = fs::File::open(&path) {
        file.take(72).read_to_end(&mut header).map_err(StoreError::file(&path))?;
    }
    let field = |at: usize| header.get(at..)?.first_chunk().copied().map(u32::from_be_bytes);
    let (pages, format, application) = (field(28), field(60), field(68));
    match (application, format) {
        (Some(APPLICATION_ID), Some(found)) if found > FORMAT => {
            Err(StoreError::Newer { folder: folder.into(), found })
        }
        (Some(APPLICATION_ID), _) => Ok(()),
        // Not there yet, or its creation was cut short.
        _ if header.is_empty() || pages == Some(1) => Ok(()),
        _ => Err(StoreError::Foreign(path)),
    }
}
