//! A reader's view of the last commit, had without a lock and without a write.
//!
//! A reader that held a lock could be stopped with it, and the owner would stop too. Nor can it
//! learn from a lock whether a journal is abandoned, as locks may be local to a node. So it reads
//! from the journal each page that is there, and the rest from the database. After a query it
//! looks whether the owner has moved on meanwhile, and if so asks again.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::disk::{self, FileId, Header, file_id};
use super::journal::Journal;
use super::{DATABASE, JOURNAL};

pub(super) struct Snapshot {
    folder: PathBuf,
    state: RefCell<State>,
    /// How often the state has been replaced. SQLite is shown this in place of the count of
    /// commits, so that it forgets its cached pages each time.
    renewals: Cell<u32>,
    /// Whether anything has been read since the state was last found to be current.
    unconfirmed: Cell<bool>,
}

/// The store's files at one moment.
struct State {
    database: Arc<File>,
    journal: Option<Journal>,
    stamp: Stamp,
    bytes: u64,
}

/// Changes whenever the database does.
#[derive(PartialEq)]
struct Stamp {
    file: FileId,
    /// Before and after the look for a journal, so that no commit can slip between the two.
    commits: [u32; 2],
    /// Shows a transaction that was rolled back, which leaves the count as it was. One that is
    /// over within a tick of the file system's clock goes unseen.
    modified: SystemTime,
}

impl Snapshot {
    pub(super) fn take(folder: &Path) -> io::Result<Self> {
        let state = RefCell::new(State::look(folder)?.indexed()?);
        Ok(Self { folder: folder.into(), state, renewals: 0.into(), unconfirmed: true.into() })
    }

    /// The length that the database should have. What a file has lost from its end reads as
    /// zeros, so that only the queries that need those pages fail.
    pub(super) fn bytes(&self) -> u64 {
        self.state.borrow().bytes
    }

    /// Reads within one page.
    pub(super) fn read(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let state = self.state.borrow();
        let journalled = state.journal.as_ref().and_then(|journal| journal.locate(offset));
        let (file, place) = journalled.unwrap_or((&state.database, offset));
        self.unconfirmed.set(true);
        disk::read_at(file, buffer, place)?;
        let commits = Header::COMMITS_AT.checked_sub(offset as usize);
        if let Some(commits) = commits.and_then(|at| buffer.get_mut(at..)?.first_chunk_mut()) {
            *commits = self.renewals.get().to_be_bytes();
        }
        Ok(())
    }

    /// Whether all that has been read belongs to one commit. If not, the view moves to the latest.
    pub(super) fn confirm(&self) -> io::Result<bool> {
        if !self.unconfirmed.take() {
            return Ok(true);
        }
        let latest = State::look(&self.folder).inspect_err(|_| self.unconfirmed.set(true))?;
        if latest.shows_the_same_as(&self.state.borrow()) {
            return Ok(true);
        }
        self.unconfirmed.set(true);
        self.renewals.set(self.renewals.get().wrapping_add(1));
        self.state.replace(latest.indexed()?);
        Ok(false)
    }
}

impl State {
    fn look(folder: &Path) -> io::Result<Self> {
        let database = disk::open(&folder.join(DATABASE))?;
        let before = Header::read(&database)?;
        let journal = Journal::open(&folder.join(JOURNAL))?;
        let (after, metadata) = (Header::read(&database)?, database.metadata()?);
        // A journal beside an empty file is left from a database that was deleted.
        let journal = journal.filter(|_| metadata.len() > 0);
        let bytes = match &journal {
            Some(journal) => journal.pages * journal.page_bytes,
            None => metadata.len().max(after.pages * after.page_bytes),
        };
        let (file, commits) = (file_id(&metadata), [before.commits, after.commits]);
        let stamp = Stamp { file, commits, modified: metadata.modified()? };
        Ok(Self { database, journal, stamp, bytes })
    }

    fn indexed(mut self) -> io::Result<Self> {
        self.journal.as_mut().map_or(Ok(()), Journal::index).map(|()| self)
    }

    fn shows_the_same_as(&self, earlier: &Self) -> bool {
        match (&self.journal, &earlier.journal) {
            (None, None) => self.stamp == earlier.stamp,
            // Only pages that are read from the journal, or not at all, can have changed.
            (Some(now), Some(then)) => now.segments == then.segments,
            _ => false,
        }
    }
}
