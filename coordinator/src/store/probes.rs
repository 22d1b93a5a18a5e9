//! What is known about workers: the first probe of each script, and who failed an audit.

use replicarlo_common::{Hash, Hasher};
use rusqlite::params;

use super::{Result, Store, blob};
use crate::scheduler::Probe;

impl Store {
    pub(crate) fn put_probe(&self, cell: Hash, probe: &Probe) -> Result<()> {
        let values = params![cell.0, probe.hash, probe.environment, checksum(probe).0];
        self.write("INSERT OR REPLACE INTO probes VALUES (?, ?, ?, ?)", values)
    }

    /// A damaged probe counts as absent, and is taken again.
    pub(crate) fn probe(&self, cell: Hash) -> Result<Option<Probe>> {
        let sql = "SELECT hash, environment, checksum FROM probes WHERE cell = ?";
        let found = self.select(sql, [cell.0], |row| {
            let probe = Probe { hash: row.get(0).ok()?, environment: row.get(1).ok()? };
            (blob(row, 2)? == checksum(&probe).0).then_some(probe)
        });
        Ok(found?.pop())
    }

    /// Erases all that `worker` stored, and remembers not to let it back.
    pub(crate) fn exclude(&self, worker: u64) -> Result<()> {
        self.write("INSERT OR IGNORE INTO excluded VALUES (?)", [worker.cast_signed()])?;
        self.delete_portions("worker = ?", [worker.cast_signed()])
    }

    pub(crate) fn is_excluded(&self, worker: u64) -> Result<bool> {
        let sql = "SELECT 1 FROM excluded WHERE worker = ?";
        Ok(!self.select(sql, [worker.cast_signed()], |_| Some(()))?.is_empty())
    }
}

fn checksum(probe: &Probe) -> Hash {
    Hasher::new("probe").bytes(&probe.hash).text(&probe.environment).finish()
}
