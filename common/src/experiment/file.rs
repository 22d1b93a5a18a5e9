//! The content of a file, held once in a process however often it is read or received.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::Hash;
use crate::memo::Memo;

/// Every content that some [`File`] holds. In `run`, the coordinator and the worker thus share one
/// copy of a data file, and one parse of it.
static HELD: Mutex<BTreeMap<Hash, Weak<Content>>> = Mutex::new(BTreeMap::new());

/// The content of a file that travels with an experiment.
#[derive(Debug, Clone)]
pub struct File(Arc<Content>);

#[derive(Debug)]
struct Content {
    bytes: Vec<u8>,
    hash: Hash,
    memo: Memo,
}

impl File {
    /// Hashes and holds `bytes`.
    pub fn new(bytes: Vec<u8>) -> Self {
        let hash = Hash::of(&bytes);
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        Self(held.get(&hash).and_then(Weak::upgrade).unwrap_or_else(|| {
            let content = Arc::new(Content { bytes, hash, memo: Memo::default() });
            held.insert(hash, Arc::downgrade(&content));
            content
        }))
    }

    /// The content.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// The hash of the content.
    pub fn hash(&self) -> Hash {
        self.0.hash
    }

    /// What has been made from the content.
    pub(crate) fn memo(&self) -> &Memo {
        &self.0.memo
    }
}

impl Drop for Content {
    fn drop(&mut self) {
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have put a new copy in its place already.
        if held.get(&self.hash).is_some_and(|content| content.strong_count() == 0) {
            held.remove(&self.hash);
        }
    }
}
