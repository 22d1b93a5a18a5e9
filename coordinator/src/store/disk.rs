//! The database as a plain file.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::{APPLICATION_ID, DATABASE, FORMAT, Result, StoreError};

/// Tells a file from one that has taken its name: its device and inode.
pub(super) type FileId = (u64, u64);

/// The databases that this process owns. Closing any descriptor of a file drops all the process's
/// locks on it, so readers here borrow the owner's descriptor.
static OWNED: Mutex<Vec<(FileId, Weak<File>)>> = Mutex::new(Vec::new());

pub(super) fn file_id(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

/// Opens a database for reading. On NFS, opening is also what discards stale cached pages.
pub(super) fn open(path: &Path) -> io::Result<Arc<File>> {
    let id = file_id(&path.metadata()?);
    let owned = OWNED.lock().unwrap_or_else(PoisonError::into_inner);
    let lent = owned.iter().filter(|(owned, _)| *owned == id).find_map(|(_, file)| file.upgrade());
    drop(owned);
    lent.map_or_else(|| File::open(path).map(Arc::new), Ok)
}

/// Makes [`open`] give `file` for as long as it is held.
pub(super) fn lend(id: FileId, file: &Arc<File>) {
    let mut owned = OWNED.lock().unwrap_or_else(PoisonError::into_inner);
    owned.retain(|(_, file)| file.strong_count() > 0);
    owned.push((id, Arc::downgrade(file)));
}

/// Fills `buffer` from `offset`, with zeros past the end of the file.
pub(super) fn read_at(file: &File, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !buffer.is_empty() {
        match file.read_at(buffer, offset) {
            Ok(0) => break,
            Ok(read) => (buffer, offset) = (&mut buffer[read..], offset + read as u64),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    buffer.fill(0);
    Ok(())
}

/// The big-endian number at `at`.
pub(super) fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// What the first bytes of an SQLite database say.
pub(super) struct Header {
    /// Every commit changes it.
    pub(super) commits: u32,
    pub(super) pages: u64,
    pub(super) page_bytes: u64,
    format: u32,
    application: u32,
}

impl Header {
    /// Where [`Self::commits`] stands.
    pub(super) const COMMITS_AT: usize = 24;

    pub(super) fn read(file: &File) -> io::Result<Self> {
        let mut bytes = [0; 72];
        read_at(file, &mut bytes, 0)?;
        Ok(Self {
            commits: word(&bytes, Self::COMMITS_AT),
            pages: word(&bytes, 28).into(),
            page_bytes: u16::from_be_bytes([bytes[16], bytes[17]]).into(),
            format: word(&bytes, 60),
            application: word(&bytes, 68),
        })
    }
}

/// Refuses a foreign or newer database by its header, before SQLite can change a byte of it.
pub(super) fn check_format(folder: &Path) -> Result<()> {
    let path = folder.join(DATABASE);
    let Ok(file) = open(&path) else { return Ok(()) };
    let is_empty = file.metadata().map_err(StoreError::file(&path))?.len() == 0;
    match Header::read(&file).map_err(StoreError::file(&path))? {
        Header { application: APPLICATION_ID, format: found, .. } if found > FORMAT => {
            Err(StoreError::Newer { folder: folder.into(), found })
        }
        // With one page or none, its creation is under way or was cut short.
        Header { application: APPLICATION_ID, .. } | Header { pages: 1, .. } => Ok(()),
        _ if is_empty => Ok(()),
        _ => Err(StoreError::Foreign(path)),
    }
}
