//! The temporary folder in which one interpreter runs.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::encoding::as_utf8;
use crate::model::{Language, Program};
use replicarlo_common::Hash;
use replicarlo_common::experiment::File;
use tempfile::TempDir;

/// Interpreters share a file of this size, read-only, instead of each having a copy.
const SHARED_BYTES: usize = 1 << 20;

/// The latest copy of each shared file.
static COPIES: Mutex<BTreeMap<Hash, PathBuf>> = Mutex::new(BTreeMap::new());

/// Keeps workspaces from being written. A process forked meanwhile would briefly hold their files
/// open for writing, and the kernel refuses to execute such a file.
pub(super) fn pause_writing() -> MutexGuard<'static, BTreeMap<Hash, PathBuf>> {
    COPIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Each interpreter has its own, so that scripts which write scratch files do not collide.
pub(super) struct Workspace {
    root: PathBuf,
    _removed_on_drop: TempDir,
}

impl Workspace {
    pub(super) fn create(program: &Program) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("replicarlo-").tempdir()?;
        // Scripts see the path without links, and their messages are searched for it.
        let workspace = Self { root: folder.path().canonicalize()?, _removed_on_drop: folder };
        fs::set_permissions(&workspace.root, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        fs::create_dir(workspace.working())?;
        fs::create_dir(workspace.temporary())?;
        let mut copies = pause_writing();
        for (path, file) in &program.files {
            let is_script = program.language != Language::Command && *path == program.words[0];
            let recoded =
                is_script.then(|| File::new(as_utf8(file.bytes(), program.language).into()));
            let file = recoded.as_ref().unwrap_or(file);
            write(&workspace.working().join(path), file, &mut copies)?;
        }
        Ok(workspace)
    }

    pub(super) fn root(&self) -> &Path {
        &self.root
    }

    pub(super) fn holds(&self, path: &str) -> bool {
        Path::new(path).starts_with(&self.root)
    }

    /// The working directory, which holds the script and its files.
    pub(super) fn working(&self) -> PathBuf {
        self.root.join("model")
    }

    /// The interpreter's `TMPDIR`, so that even a killed one leaves nothing behind.
    pub(super) fn temporary(&self) -> PathBuf {
        self.root.join("tmp")
    }

    /// `text` without what differs from one interpreter to the next, since messages enter the
    /// results: this folder's path, the names of temporary files, and memory addresses.
    pub(super) fn scrub(&self, text: &str) -> String {
        let (working, temporary) = (self.working(), self.temporary());
        let text = text.replace(&format!("{}/", working.display()), "");
        let text = text.replace(&*working.to_string_lossy(), ".");
        let in_path = |c: char| c.is_alphanumeric() || "/._-".contains(c);
        let text = mask(&text, &temporary.to_string_lossy(), in_path, 0, "<temporary file>");
        let text = text.replace(&*self.root.to_string_lossy(), "..");
        mask(&text, "0x", |c| c.is_ascii_hexdigit(), 7, "0x…")
    }
}

fn write(path: &Path, file: &File, copies: &mut BTreeMap<Hash, PathBuf>) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    let shared = file.bytes().len() >= SHARED_BYTES;
    if shared {
        copies.retain(|_, copy| copy.exists());
        let earlier = copies.insert(file.hash(), path.into());
        if earlier.is_some_and(|earlier| fs::hard_link(earlier, path).is_ok()) {
            return Ok(());
        }
    }
    // Permissions do not travel, and any file may be a program that the model runs.
    let mode = if shared { 0o500 } else { 0o700 };
    OpenOptions::new().write(true).create_new(true).mode(mode).open(path)?.write_all(file.bytes())
}

/// Replaces each `prefix` that `fewest` or more characters of a kind follow, and those too.
fn mask(text: &str, prefix: &str, kind: impl Fn(char) -> bool, fewest: usize, by: &str) -> String {
    let mut parts = text.split(prefix);
    let mut masked = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(&kind);
        masked.extend(if part.len() - rest.len() >= fewest { [by, rest] } else { [prefix, part] });
    }
    masked
}
