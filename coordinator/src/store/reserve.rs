//! Space held back so that a run can be deleted from a full disk, since deleting needs a journal.

use std::fs;
use std::path::Path;

use replicarlo_common::Hash;

const RESERVE: &str = "reserve";
const RESERVE_BYTES: usize = 128 * 1024;

/// Sets the space aside, if there is that much.
pub(super) fn keep(folder: &Path) {
    let path = folder.join(RESERVE);
    if path.metadata().is_ok_and(|file| file.len() == RESERVE_BYTES as u64) {
        return;
    }
    // A file system that compresses would hold back nothing for zeros.
    let noise = (0u64..).flat_map(|block| Hash::of(&block.to_le_bytes()).0);
    if fs::write(path, noise.take(RESERVE_BYTES).collect::<Vec<_>>()).is_err() {
        release(folder);
    }
}

pub(super) fn release(folder: &Path) {
    _ = fs::remove_file(folder.join(RESERVE));
}
