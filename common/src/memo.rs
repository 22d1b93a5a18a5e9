//! Values that are costly to make, made once and shared.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

type Slot = Mutex<Option<Arc<dyn Any + Send + Sync>>>;

/// At most one value for each type and index.
#[derive(Default)]
pub(crate) struct Memo {
    slots: Mutex<HashMap<(TypeId, usize), Arc<Slot>>>,
}

impl Memo {
    /// The value, which `make` makes if there is none. Threads that want it meanwhile wait, so
    /// that it is never in memory twice. An error is not kept.
    pub(crate) fn get<T: Send + Sync + 'static, E>(
        &self,
        index: usize,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = slots.entry((TypeId::of::<T>(), index)).or_default().clone();
        drop(slots);
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = slot.clone().and_then(|value| value.downcast().ok()) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        *slot = Some(value.clone());
        Ok(value)
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}
