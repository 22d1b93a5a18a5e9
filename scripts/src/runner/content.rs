//! Short hashes of the code and data that a model uses from outside its experiment.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use replicarlo_common::provenance::Component;
use replicarlo_common::{Hash, Hasher, limits};

/// What the system keeps here changes of itself, and is no model's input.
const SYSTEM: [&str; 7] = ["/dev", "/etc", "/proc", "/run", "/sys", "/usr/lib", "/usr/share"];
/// The files of a package's folder that hold its code.
const CODE: [&str; 2] = ["py", "so"];
/// A file this large is read once for all interpreters, until its size or time changes.
const REMEMBERED_BYTES: u64 = 1 << 24;

static REMEMBERED: Mutex<BTreeMap<PathBuf, (u64, SystemTime, Hash)>> = Mutex::new(BTreeMap::new());

/// The file at an absolute `path`, unless it is the system's or some program's cache.
pub(super) fn outside_file(path: &str) -> Option<Component> {
    let place = Path::new(path);
    let is_cache = place.iter().any(|part| part == ".cache" || part == "__pycache__");
    if !place.is_absolute() || is_cache || SYSTEM.iter().any(|folder| place.starts_with(folder)) {
        return None;
    }
    Some(Component::new(path, "", &short(file_hash(place)?)))
}

/// Of these files, and of the code in these folders, wherever they stand. Empty if there are none.
pub(super) fn of_package(paths: &[String]) -> String {
    let (mut hasher, mut room) = (Hasher::new("package"), limits::FILES);
    for path in paths.iter().map(Path::new) {
        match file_hash(path) {
            Some(hash) => drop(hasher.hash(hash)),
            None => add_folder(path, &mut hasher, &mut room),
        }
    }
    if paths.is_empty() { String::new() } else { short(hasher.finish()) }
}

pub(super) fn short(hash: Hash) -> String {
    format!("{hash:.8}")
}

fn add_folder(folder: &Path, hasher: &mut Hasher, room: &mut usize) {
    let mut entries: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().collect();
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if *room == 0 || name.starts_with('.') || name == "__pycache__" {
            continue;
        }
        *room -= 1;
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_folder(&path, hasher, room);
        } else if CODE.iter().any(|&code| path.extension() == Some(code.as_ref())) {
            hasher.text(&name).hash(file_hash(&path).unwrap_or_default());
        }
    }
}

/// `None` unless it is a regular file that can be read.
fn file_hash(path: &Path) -> Option<Hash> {
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    if metadata.len() < REMEMBERED_BYTES {
        return read_hash(path);
    }
    let stamp = (metadata.len(), metadata.modified().ok()?);
    let mut remembered = REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner);
    let hash = match remembered.get(path) {
        Some(&(bytes, time, hash)) if (bytes, time) == stamp => hash,
        _ => read_hash(path)?,
    };
    remembered.insert(path.into(), (stamp.0, stamp.1, hash));
    Some(hash)
}

fn read_hash(path: &Path) -> Option<Hash> {
    let (file, mut hasher, mut piece) = (File::open(path).ok()?, Hasher::new("file"), Vec::new());
    while (&file).take(limits::CHUNK_BYTES as u64).read_to_end(&mut piece).ok()? > 0 {
        hasher.bytes(&piece);
        piece.clear();
    }
    Some(hasher.finish())
}
