//! How the process's file descriptors are shared out, so that no use of them starves another.

use rustix::process::{Resource, getrlimit};

/// For the store's owner, the engine's jobs, the runtime, the listeners and the metrics.
const FIXED_RESERVE: usize = 48;
/// The database, its journal, and what is opened for a moment.
const FILES_PER_READER: usize = 4;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// The process's limit.
    pub(crate) open_files: usize,
    /// Readers of the store that never wait for a peer.
    pub(crate) short_reads: usize,
    /// Readers that stream to a client, at its pace.
    pub(crate) long_reads: usize,
    /// Of any sort. Those beyond `admitted` let a newcomer be heard, if only to be refused.
    pub(crate) connections: usize,
    /// Connections of workers and clients together.
    pub(crate) admitted: usize,
    /// Fewer than `admitted`, so that workers cannot lock clients out.
    pub(crate) workers: usize,
}

impl Budget {
    pub(crate) fn of_process() -> Self {
        let limit = getrlimit(Resource::Nofile).current;
        Self::new(limit.map_or(u32::MAX, |limit| limit.try_into().unwrap_or(u32::MAX)) as usize)
    }

    pub(crate) fn new(open_files: usize) -> Self {
        let short_reads = (open_files / 64).clamp(1, 32);
        let long_reads = (open_files / 32).clamp(2, 256);
        let reserve = FIXED_RESERVE + FILES_PER_READER * (short_reads + long_reads);
        let connections = open_files.saturating_sub(reserve).max(5);
        let share = (connections / 8).clamp(2, 1_024);
        let (admitted, workers) = (connections - share, connections - 2 * share);
        Self { open_files, short_reads, long_reads, connections, admitted, workers }
    }
}
