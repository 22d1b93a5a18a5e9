//! Reading the cells of a large run on several threads.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::measuring::Pulse;
use crate::store::{Store, StoreError};

/// Fewer cells are not worth a thread and a connection.
const FEWEST_CELLS_A_THREAD: usize = 500;
const MOST_THREADS: usize = 4;
const PAUSE: Duration = Duration::from_millis(2);

/// One reading at a time has further threads, which bounds the files that they keep open.
static TURN: Mutex<()> = Mutex::new(());

/// What can be read for a range of cells, on whichever thread.
pub(super) trait Reads: Sync {
    type Share: Send;

    fn read<E: From<StoreError>>(
        &self,
        store: &Store,
        cells: Range<usize>,
        pulse: Pulse<'_, E>,
    ) -> Result<Self::Share, E>;
}

/// Reads all of so many `cells`, in shares that follow one another.
pub(super) fn read_in_shares<R: Reads, E: From<StoreError>>(
    reads: &R,
    store: &Store,
    cells: usize,
    pulse: Pulse<'_, E>,
) -> Result<Vec<R::Share>, E> {
    let turn = (cells >= 2 * FEWEST_CELLS_A_THREAD).then(|| TURN.try_lock().ok()).flatten();
    let cores = turn.as_ref().and(std::thread::available_parallelism().ok()).map_or(1, usize::from);
    let threads = cores.min(MOST_THREADS).min(cells / FEWEST_CELLS_A_THREAD).max(1);
    let range = |share: usize| cells * share / threads..cells * (share + 1) / threads;
    let (folder, is_abandoned) = (store.folder(), &AtomicBool::new(false));
    std::thread::scope(|scope| {
        let start = |share| {
            let read = move || {
                let mut pulse = || match is_abandoned.load(Ordering::Relaxed) {
                    true => Err(StoreError::Busy(folder.into())),
                    false => Ok(()),
                };
                reads.read(&Store::reader(folder)?, range(share), &mut pulse)
            };
            std::thread::Builder::new().spawn_scoped(scope, read).ok()
        };
        let others: Vec<_> = (1..threads).map(start).collect();
        // A share whose thread failed, perhaps for want of a file, is read here instead.
        let finish = |(share, thread): (usize, Option<std::thread::ScopedJoinHandle<'_, _>>)| {
            while thread.as_ref().is_some_and(|thread| !thread.is_finished()) {
                pulse()?;
                std::thread::sleep(PAUSE);
            }
            match thread.map(|thread| thread.join()) {
                Some(Ok(Ok(read))) => Ok(read),
                _ => reads.read(store, range(share), pulse),
            }
        };
        let shares = std::iter::once(None).chain(others).enumerate().map(finish).collect();
        is_abandoned.store(true, Ordering::Relaxed);
        shares
    })
}
