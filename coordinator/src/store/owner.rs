//! One owner at a time.
//!
//! The owner holds a lock, which the kernel ends with the process, and a [`Claim`], which other
//! nodes can see when they cannot see the lock.

use std::cell::Cell;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use super::claim::{Claim, HEARTBEAT, TRUST};
use super::disk::{self, FileId, file_id};
use super::{DATABASE, Result, StoreError, reserve};

const LOCK: &str = "owner.lock";
/// An owner that was just killed holds the lock a moment longer.
const ATTEMPTS: u32 = 25;
const PAUSE: Duration = Duration::from_millis(20);
/// How long a commit waits for another program, such as `sqlite3`, to finish reading.
const PATIENCE_WITH_READERS: Duration = Duration::from_secs(1);

pub(super) struct Ownership {
    folder: PathBuf,
    /// Held open, so that no other file can come to have its id.
    database: (FileId, Arc<File>),
    claim: Kept,
    /// When the claim was last known to be there. An `Instant` would not count a suspension.
    confirmed: Cell<SystemTime>,
    /// Another program's read has outlasted our patience, and has not ended since.
    overruling: Cell<bool>,
    _lock: File,
}

/// Our claim, which a thread keeps touching until this is dropped.
struct Kept {
    claim: Arc<Claim>,
    _stop: mpsc::Sender<()>,
}

impl Ownership {
    /// Takes the store in `folder`, and makes its database's file if there is none.
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let (lock, confirmed) = (take_lock(folder)?, SystemTime::now().into());
        let claim = Kept::start(take_claim(folder)?).map_err(StoreError::file(folder))?;
        // Only for the message that a second owner gives, so a full disk need not stop us here.
        _ = lock.set_len(0).and_then(|()| write!(&lock, "{}", std::process::id()));
        let path = folder.join(DATABASE);
        let database = open_database(&path).map_err(StoreError::file(path))?;
        let (folder, overruling) = (folder.into(), false.into());
        Ok(Self { folder, database, claim, confirmed, overruling, _lock: lock })
    }

    /// Whether the store is still ours. Another node takes it if this process is frozen for long.
    pub(super) fn holds(&self) -> bool {
        let now = SystemTime::now();
        if !now.duration_since(self.confirmed.get()).is_ok_and(|age| age < TRUST / 2) {
            if !self.claim.claim.touch() {
                return false;
            }
            self.confirmed.set(now);
        }
        true
    }

    /// Fails if what is written would not end up in the store.
    pub(super) fn check(&self) -> Result<()> {
        let is_removed = match self.folder.join(DATABASE).metadata() {
            Ok(found) => file_id(&found) != self.database.0,
            Err(error) => matches!(
                error.kind(),
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::StaleNetworkFileHandle
            ),
        };
        match is_removed {
            true => Err(StoreError::Removed(self.folder.clone())),
            false if self.holds() => Ok(()),
            false => Err(StoreError::TakenOver(self.folder.clone())),
        }
    }

    /// Repeats `lock` while readers keep it from answering, but not for long.
    pub(super) fn await_readers<T>(&self, mut lock: impl FnMut() -> Option<T>) -> Option<T> {
        let start = Instant::now();
        loop {
            let answer = lock();
            if answer.is_some() || self.overruling.get() {
                self.overruling.set(answer.is_none());
                return answer;
            }
            if start.elapsed() >= PATIENCE_WITH_READERS {
                tracing::warn!(
                    "another program is reading the store; the run goes on, so that program may \
                     see it half written"
                );
                self.overruling.set(true);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Kept {
    fn start(claim: Claim) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let kept = Self { claim: Arc::new(claim), _stop: stop };
        let claim = kept.claim.clone();
        let is_due =
            move || stopped.recv_timeout(HEARTBEAT) == Err(mpsc::RecvTimeoutError::Timeout);
        std::thread::Builder::new().spawn(move || while is_due() && claim.touch() {})?;
        Ok(kept)
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        _ = self.claim.remove();
    }
}

fn take_lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK);
    let opened = File::options().create(true).truncate(false).read(true).write(true).open(&path);
    let lock = opened.map_err(StoreError::file(&path))?;
    for _ in 0..ATTEMPTS {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            Err(TryLockError::Error(error)) => return Err(StoreError::file(path)(error)),
        }
    }
    // A reader may have been stopped while it looked for an owner. The claim does the rest.
    if lock.try_lock_shared().is_ok() {
        return Ok(lock);
    }
    let claim = Claim::all(folder).unwrap_or_default().pop().map(|claim| claim.to_string());
    let id = fs::read_to_string(&path).ok().and_then(|id| id.parse::<u32>().ok());
    Err(owned(folder, claim.or(id.map(|id| format!("process {id}")))))
}

/// Of two that claim at once, at least one sees the other's claim, and steps back.
fn take_claim(folder: &Path) -> Result<Claim> {
    let unusable = |error| StoreError::file(folder)(error);
    let ours = Claim::ours(folder).map_err(unusable)?;
    for _ in 0..ATTEMPTS {
        for other in Claim::all(folder).map_err(unusable)? {
            if !other.is_alive(&ours) {
                other.evict(&ours).map_err(unusable)?;
            } else if outlasts_a_contest(folder, &other) {
                return Err(owned(folder, Some(other.to_string())));
            }
        }
        let with_reserve = |_| {
            reserve::release(folder);
            ours.make()
        };
        ours.make().or_else(with_reserve).map_err(unusable)?;
        if Claim::all(folder).is_ok_and(|claims| claims.iter().all(|claim| *claim == ours)) {
            return Ok(ours);
        }
        ours.remove().map_err(unusable)?;
        std::thread::sleep(PAUSE * (getrandom::u32().unwrap_or(std::process::id()) % 8));
    }
    Err(owned(folder, None))
}

/// Whether `claim` is an owner's, and not that of a rival who is about to step back.
fn outlasts_a_contest(folder: &Path, claim: &Claim) -> bool {
    std::thread::sleep(PAUSE);
    Claim::all(folder).is_ok_and(|claims| claims.contains(claim))
}

fn owned(folder: &Path, owner: Option<String>) -> StoreError {
    StoreError::Owned { folder: folder.into(), owner: owner.unwrap_or("another process".into()) }
}

fn open_database(path: &Path) -> io::Result<(FileId, Arc<File>)> {
    let file = File::options().create(true).truncate(false).read(true).write(true).open(path)?;
    let (id, file) = (file_id(&file.metadata()?), Arc::new(file));
    disk::lend(id, &file);
    Ok((id, file))
}

/// Whether some process owns the store in `folder`.
pub(crate) fn is_owned(folder: &Path) -> bool {
    let is_locked = |lock: File| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock));
    let is_claimed = || {
        let (ours, claims) = (Claim::ours(folder)?, Claim::all(folder)?);
        io::Result::Ok(claims.iter().any(|claim| claim.seems_alive(&ours)))
    };
    File::open(folder.join(LOCK)).is_ok_and(is_locked) || is_claimed().unwrap_or(false)
}
