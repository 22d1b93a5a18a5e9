//! One owner at a time. The lock is the kernel's, so it ends with the process, however that ends.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use super::{Result, StoreError};

const LOCK: &str = "owner.lock";
/// A reader that is looking for the owner, or an owner just killed, holds the lock a moment.
const ATTEMPTS: u32 = 25;
const PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Ownership {
    _lock: File,
}

impl Ownership {
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let opened = File::options().create(true).truncate(false).write(true).open(&path);
        let mut lock = opened.map_err(StoreError::file(&path))?;
        for _ in 0..ATTEMPTS {
            match lock.try_lock() {
                Ok(()) => {
                    // Only for the message below, so a full disk need not stop us here.
                    let _ = lock.set_len(0).and_then(|()| write!(lock, "{}", std::process::id()));
                    return Ok(Self { _lock: lock });
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
                Err(TryLockError::Error(error)) => return Err(StoreError::File { path, error }),
            }
        }
        let id = fs::read_to_string(&path).ok().and_then(|id| id.parse::<u32>().ok());
        let owner = id.map_or("another process".into(), |id| format!("process {id}"));
        Err(StoreError::Owned { folder: folder.into(), owner })
    }
}

/// Whether some process owns the store in `folder`.
pub(crate) fn is_owned(folder: &Path) -> bool {
    let lock = File::open(folder.join(LOCK));
    lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
