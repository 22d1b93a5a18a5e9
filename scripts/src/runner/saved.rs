//! Finds what a model has saved in its working directory, which is about to be deleted.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use replicarlo_common::limits;

/// The size and time of each file under a folder, by its path from there.
#[derive(Default)]
pub(super) struct Listing(BTreeMap<PathBuf, (u64, Option<SystemTime>)>);

impl Listing {
    pub(super) fn of(folder: &Path) -> Self {
        let (mut files, mut unread) = (BTreeMap::new(), vec![PathBuf::new()]);
        while let Some(inner) = unread.pop().filter(|_| files.len() <= limits::FILES) {
            for entry in fs::read_dir(folder.join(&inner)).into_iter().flatten().flatten() {
                let name = entry.file_name();
                let is_cache = name == "__pycache__" || name.as_encoded_bytes().starts_with(b".");
                match entry.metadata() {
                    Ok(found) if !is_cache && found.is_dir() => unread.push(inner.join(name)),
                    Ok(found) if !is_cache => {
                        files.insert(inner.join(name), (found.len(), found.modified().ok()));
                    }
                    _ => {}
                }
            }
        }
        Self(files)
    }

    /// Whether making it again takes a noticeable time.
    pub(super) fn is_long(&self) -> bool {
        self.0.len() > 200
    }

    /// A file that is new or changed since `earlier`, as `fits/` or `*.rds`: its own name may
    /// differ from one replicate to the next.
    pub(super) fn saved_since(&self, earlier: &Self) -> Option<String> {
        let saved = self.0.iter().filter(|&(path, stamp)| earlier.0.get(path) != Some(stamp));
        let pattern = |path: &PathBuf| {
            let top = path.iter().next().unwrap_or_default().to_string_lossy();
            match path.extension() {
                _ if path.iter().count() > 1 => format!("in {top}/"),
                Some(ending) if top.contains(|c: char| c.is_ascii_digit()) => {
                    format!("*.{}", ending.to_string_lossy())
                }
                _ => top.into_owned(),
            }
        };
        saved.map(|(path, _)| pattern(path)).min()
    }
}
