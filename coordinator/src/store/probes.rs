//! What each script's probe replicate gave on the first worker.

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
}

fn checksum(probe: &Probe) -> Hash {
    Hasher::new("probe").bytes(&probe.hash).text(&probe.environment).finish()
}
