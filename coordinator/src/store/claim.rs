//! Claims to a store, which keep a second owner out even where locks are local to a node.
//!
//! A claim is an empty file whose name says whose it is, so that a full disk can take one. Its
//! maker touches it every second. On the maker's machine it is dead as soon as that process is;
//! from any other, once it has been seen untouched for [`LAPSE`].

use std::fmt;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use replicarlo_common::Hasher;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

const PREFIX: &str = "claim+";
pub(super) const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long after a touch its maker relies on a claim. Whoever removes one waits this out.
pub(super) const TRUST: Duration = Duration::from_secs(2);
const LAPSE: Duration = Duration::from_secs(10);
/// A claim this old needs no watching: no two clocks of a cluster differ by so much.
const ABANDONED: Duration = Duration::from_secs(3_600);

#[derive(PartialEq)]
pub(super) struct Claim {
    path: PathBuf,
    host: String,
    /// Equal for processes that can see one another.
    machine: String,
    process: u32,
    /// Tells the process from a later one with its number.
    started: u64,
    /// The folder's inode. A claim that was copied along with a store has another's.
    folder: u64,
}

impl Claim {
    /// The claim that this process would make to `folder`.
    pub(super) fn ours(folder: &Path) -> io::Result<Self> {
        let name = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let host: String = name.chars().filter(|&c| is_plain(c)).take(64).collect();
        let boot = fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        let namespace = fs::metadata("/proc/self/ns/pid").map_or(0, |link| link.ino());
        let machine = Hasher::new("machine").text(&name).bytes(&boot).integer(namespace).finish();
        let (machine, process) = (format!("{machine:.16}"), std::process::id());
        let started = kernel_record(process).map_or(0, |(_, started)| started);
        let inode = folder.metadata()?.ino();
        let path = folder.join(format!("{PREFIX}{host}+{machine}+{process}+{started}+{inode}"));
        Ok(Self { path, host, machine, process, started, folder: inode })
    }

    /// The claims that lie in `folder`.
    pub(super) fn all(folder: &Path) -> io::Result<Vec<Self>> {
        let claims = fs::read_dir(folder)?.map(|entry| Ok(Self::parse(&entry?.path())));
        claims.filter_map(Result::transpose).collect()
    }

    fn parse(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?.strip_prefix(PREFIX)?;
        let [host, machine, process, started, folder] = *name.split('+').collect::<Vec<_>>() else {
            return None;
        };
        Some(Self {
            path: path.into(),
            host: host.into(),
            machine: machine.into(),
            process: process.parse().ok()?,
            started: started.parse().ok()?,
            folder: folder.parse().ok()?,
        })
    }

    pub(super) fn make(&self) -> io::Result<()> {
        File::create_new(&self.path).map(drop)
    }

    pub(super) fn remove(&self) -> io::Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }

    /// Shows that its maker lives. Returns whether the claim is still there.
    pub(super) fn touch(&self) -> bool {
        let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
        let times = Timestamps { last_access: now, last_modification: now };
        let touched = utimensat(CWD, &self.path, &times, AtFlags::empty());
        !matches!(touched, Err(Errno::NOENT | Errno::STALE))
    }

    /// Whether its maker seems to live, as far as `ours` can tell at once.
    pub(super) fn seems_alive(&self, ours: &Self) -> bool {
        match self.machine == ours.machine {
            true => self.folder == ours.folder && self.process_exists(),
            false => self.age().is_some_and(|age| age < LAPSE),
        }
    }

    /// Whether its maker lives. For one on another machine, the answer can take [`LAPSE`].
    pub(super) fn is_alive(&self, ours: &Self) -> bool {
        if self.machine == ours.machine {
            return self.seems_alive(ours);
        }
        if self.age().is_none_or(|age| age > ABANDONED) {
            return false;
        }
        let (first, start, mut has_said) = (self.touched(), Instant::now(), false);
        while start.elapsed() < LAPSE {
            std::thread::sleep(HEARTBEAT / 10);
            match self.touched() {
                now if now != first => return now.is_some(),
                _ if start.elapsed() > TRUST && !std::mem::replace(&mut has_said, true) => {
                    tracing::warn!("the store's last owner, {self}, is silent; waiting to be sure");
                }
                _ => {}
            }
        }
        false
    }

    /// Removes a dead claim. Its maker may only have been frozen, and have woken just now.
    pub(super) fn evict(&self, ours: &Self) -> io::Result<()> {
        let may_wake = self.machine != ours.machine && self.touched().is_some();
        self.remove()?;
        if may_wake {
            std::thread::sleep(TRUST);
        }
        Ok(())
    }

    fn touched(&self) -> Option<SystemTime> {
        // NFS answers from its cache unless the file is opened.
        let opened = File::open(&self.path).and_then(|file| file.metadata());
        opened.or_else(|_| self.path.metadata()).ok()?.modified().ok()
    }

    fn age(&self) -> Option<Duration> {
        self.touched().map(|touched| touched.elapsed().unwrap_or_default())
    }

    fn process_exists(&self) -> bool {
        match kernel_record(self.process) {
            Some((state, started)) => started == self.started && !matches!(state, 'Z' | 'X'),
            None => {
                let id = i32::try_from(self.process).ok().and_then(Pid::from_raw);
                // The number may have passed to a process that `/proc` hides from us.
                id.is_some_and(|id| test_kill_process(id) != Err(Errno::SRCH))
                    && self.age().is_some_and(|age| age < LAPSE)
            }
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {} on {}", self.process, self.host.escape_debug())
    }
}

fn is_plain(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_')
}

/// The state of a process and the time of its start, where `/proc` shows them.
fn kernel_record(process: u32) -> Option<(char, u64)> {
    let record = fs::read(format!("/proc/{process}/stat")).ok()?;
    // What comes before is the program's name, which may hold anything.
    let record = String::from_utf8_lossy(&record);
    let mut fields = record.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.chars().next()?, fields.nth(18)?.parse().ok()?))
}
