//! A layer between SQLite and the operating system, which holds all the store's `unsafe` code.
//!
//! A reader's SQLite sees only a [`Snapshot`]: it takes no lock, and finds no journal to roll
//! back. The owner's SQLite writes only while the store is still its own, and does not wait for
//! other programs to finish reading.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU64, Ordering};

use rusqlite::ffi::{
    self, SQLITE_BUSY, SQLITE_IOERR, SQLITE_IOERR_READ, SQLITE_IOERR_WRITE, SQLITE_LOCK_EXCLUSIVE,
    SQLITE_OK, sqlite3_file, sqlite3_io_methods, sqlite3_vfs,
};
use rusqlite::{Connection, OpenFlags};

use super::owner::Ownership;
use super::snapshot::Snapshot;

/// What a connection may do with the store.
pub(super) enum Role {
    Owner(Ownership),
    Reader(Snapshot),
}

/// A connection, with a layer of its own.
pub(super) struct Layered {
    pub(super) db: Connection,
    /// Declared last, so that it outlives the connection.
    registration: Option<Registration>,
}

impl Layered {
    pub(super) fn open(path: &Path, role: Role) -> rusqlite::Result<Self> {
        let access = match role {
            Role::Owner(_) => OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
            Role::Reader(_) => OpenFlags::SQLITE_OPEN_READ_ONLY,
        };
        let registration = Registration::new(role)?;
        let db = Connection::open_with_flags_and_vfs(
            // The bundled SQLite takes a name that begins with `file:` for a URI.
            Path::new(".").join(path),
            access | OpenFlags::SQLITE_OPEN_NO_MUTEX,
            registration.name(),
        )?;
        Ok(Self { db, registration: Some(registration) })
    }

    #[cfg(test)]
    pub(super) fn in_memory() -> rusqlite::Result<Self> {
        Ok(Self { db: Connection::open_in_memory()?, registration: None })
    }

    /// `None` for a database in memory.
    pub(super) fn role(&self) -> Option<&Role> {
        self.registration.as_ref().map(Registration::role)
    }
}

/// SQLite knows only the first field.
#[repr(C)]
struct Layer {
    vfs: sqlite3_vfs,
    system: *mut sqlite3_vfs,
    name: CString,
    role: Role,
}

struct Registration(NonNull<Layer>);

// SAFETY: the layer's pointers lead to its own name and to SQLite's statics, and `Role` is `Send`.
unsafe impl Send for Registration where Role: Send {}

impl Registration {
    fn new(role: Role) -> rusqlite::Result<Self> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let name = CString::new(format!("replicarlo-{}", SERIAL.fetch_add(1, Ordering::Relaxed)))?;
        // SAFETY: a null name asks for the default, which is a static of SQLite's.
        let system = NonNull::new(unsafe { ffi::sqlite3_vfs_find(ptr::null()) })
            .ok_or(rusqlite::Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_NOMEM), None))?
            .as_ptr();
        // SAFETY: it is not null. `pNext`, which other threads may be changing, is not read.
        let mut vfs = unsafe { sqlite3_vfs { pNext: ptr::null_mut(), ..*system } };
        vfs.szOsFile = (tail_offset(vfs.szOsFile) + size_of::<Tail>()) as c_int;
        vfs.zName = name.as_ptr();
        vfs.xOpen = Some(open);
        if let Role::Reader(_) = role {
            vfs.xAccess = Some(find_nothing);
        }
        let layer = NonNull::from(Box::leak(Box::new(Layer { vfs, system, name, role })));
        // SAFETY: the layer begins with a `sqlite3_vfs`, and stays in place until unregistered.
        unsafe { ffi::sqlite3_vfs_register(layer.as_ptr().cast(), 0) };
        Ok(Self(layer))
    }

    fn name(&self) -> &CStr {
        // SAFETY: the layer lives until `self` is dropped. Other threads write to its `vfs` alone.
        unsafe { &(*self.0.as_ptr()).name }
    }

    fn role(&self) -> &Role {
        // SAFETY: as in `name`.
        unsafe { &(*self.0.as_ptr()).role }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: it came from a box, and its one connection is closed.
        unsafe {
            ffi::sqlite3_vfs_unregister(self.0.as_ptr().cast());
            drop(Box::from_raw(self.0.as_ptr()));
        }
    }
}

/// Follows the system's own state in each open file. The file's `pMethods` points here.
#[repr(C)]
struct Tail {
    methods: sqlite3_io_methods,
    system: sqlite3_io_methods,
    role: *const Role,
}

fn tail_offset(system_file_bytes: c_int) -> usize {
    (system_file_bytes as usize).next_multiple_of(align_of::<Tail>())
}

/// The system's methods for `file`, and the role of its connection.
///
/// # Safety
/// `file` was opened by [`open`], and is not closed yet.
unsafe fn parts<'a>(file: *mut sqlite3_file) -> (&'a sqlite3_io_methods, &'a Role) {
    // SAFETY: `open` pointed `pMethods` at a tail, whose role outlives the connection.
    unsafe {
        let tail = &*(*file).pMethods.cast::<Tail>();
        (&tail.system, &*tail.role)
    }
}

unsafe extern "C" fn open(
    vfs: *mut sqlite3_vfs,
    name: *const c_char,
    file: *mut sqlite3_file,
    flags: c_int,
    flags_out: *mut c_int,
) -> c_int {
    // SAFETY: `vfs` is a registered layer, and `file` has the `szOsFile` bytes that it asked for.
    unsafe {
        let layer = vfs.cast::<Layer>();
        let (system_vfs, role) = ((*layer).system, &(*layer).role);
        let Some(system_open) = (*system_vfs).xOpen else { return SQLITE_IOERR };
        let code = system_open(system_vfs, name, file, flags, flags_out);
        if let Some(&system) = (*file).pMethods.as_ref() {
            let tail = file.byte_add(tail_offset((*system_vfs).szOsFile)).cast::<Tail>();
            tail.write(Tail { methods: methods(role, system), system, role });
            (*file).pMethods = tail.cast();
        }
        code
    }
}

fn methods(role: &Role, system: sqlite3_io_methods) -> sqlite3_io_methods {
    match role {
        Role::Owner(_) => sqlite3_io_methods {
            xWrite: Some(write_if_owned),
            xTruncate: Some(truncate_if_owned),
            xLock: Some(lock_despite_readers),
            ..system
        },
        Role::Reader(_) => sqlite3_io_methods {
            // Later versions have shared memory and mapping, which would pass the snapshot by.
            iVersion: 1,
            xRead: Some(read_snapshot),
            xFileSize: Some(size_of_snapshot),
            xLock: Some(skip_lock),
            xUnlock: Some(skip_lock),
            ..system
        },
    }
}

unsafe extern "C" fn write_if_owned(
    file: *mut sqlite3_file,
    data: *const c_void,
    bytes: c_int,
    offset: i64,
) -> c_int {
    // SAFETY: SQLite calls this on an open file, and the arguments are passed on unchanged.
    unsafe {
        match parts(file) {
            (system, Role::Owner(ownership)) if ownership.holds() => {
                system.xWrite.map_or(SQLITE_IOERR, |write| write(file, data, bytes, offset))
            }
            _ => SQLITE_IOERR_WRITE,
        }
    }
}

unsafe extern "C" fn truncate_if_owned(file: *mut sqlite3_file, bytes: i64) -> c_int {
    // SAFETY: as in `write_if_owned`.
    unsafe {
        match parts(file) {
            (system, Role::Owner(ownership)) if ownership.holds() => {
                system.xTruncate.map_or(SQLITE_IOERR, |truncate| truncate(file, bytes))
            }
            _ => SQLITE_IOERR_WRITE,
        }
    }
}

/// Only readers can stand in the way of the exclusive lock. The lesser locks, which keep other
/// writers out, are never skipped.
unsafe extern "C" fn lock_despite_readers(file: *mut sqlite3_file, level: c_int) -> c_int {
    // SAFETY: SQLite calls this on an open file.
    let (system, role) = unsafe { parts(file) };
    // SAFETY: the arguments are SQLite's own.
    let lock = || system.xLock.map_or(SQLITE_IOERR, |lock| unsafe { lock(file, level) });
    match role {
        Role::Owner(ownership) if level == SQLITE_LOCK_EXCLUSIVE => {
            ownership.await_readers(|| Some(lock()).filter(|&code| code != SQLITE_BUSY))
        }
        _ => Some(lock()),
    }
    .unwrap_or(SQLITE_OK)
}

unsafe extern "C" fn read_snapshot(
    file: *mut sqlite3_file,
    buffer: *mut c_void,
    bytes: c_int,
    offset: i64,
) -> c_int {
    // SAFETY: the file is open, and `buffer` has room for `bytes`, which are initialised here.
    let ((_, role), buffer) = unsafe {
        buffer.cast::<u8>().write_bytes(0, bytes as usize);
        (parts(file), std::slice::from_raw_parts_mut(buffer.cast(), bytes as usize))
    };
    match role {
        Role::Reader(snapshot) if snapshot.read(buffer, offset as u64).is_ok() => SQLITE_OK,
        _ => SQLITE_IOERR_READ,
    }
}

unsafe extern "C" fn size_of_snapshot(file: *mut sqlite3_file, bytes: *mut i64) -> c_int {
    // SAFETY: the file is open, and `bytes` is where SQLite wants the answer.
    unsafe {
        let (_, Role::Reader(snapshot)) = parts(file) else { return SQLITE_IOERR };
        bytes.write(snapshot.bytes() as i64);
    }
    SQLITE_OK
}

unsafe extern "C" fn skip_lock(_: *mut sqlite3_file, _: c_int) -> c_int {
    SQLITE_OK
}

unsafe extern "C" fn find_nothing(
    _: *mut sqlite3_vfs,
    _: *const c_char,
    _: c_int,
    found: *mut c_int,
) -> c_int {
    // SAFETY: `found` is where SQLite wants the answer.
    unsafe { found.write(0) };
    SQLITE_OK
}
