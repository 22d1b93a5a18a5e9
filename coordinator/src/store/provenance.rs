//! What computed the stored portions of a script.

use replicarlo_common::provenance::{Environment, Provenance};

use super::{PortionRecord, Result, Store};
use crate::plan::Plan;

/// What the stored portions of a run say of themselves.
#[derive(Debug, Default)]
pub(crate) struct Origins {
    /// For each cell; empty for a kind that runs no foreign code.
    pub(crate) cells: Vec<Provenance>,
    pub(crate) all: Provenance,
    pub(crate) any_portion: bool,
    /// Whether version 0.1.0 computed any, which recorded only the versions of its first worker.
    pub(crate) any_unrecorded: bool,
}

impl Store {
    pub(crate) fn origins(&self, plan: &Plan) -> Result<Origins> {
        let mut origins = Origins::default();
        if plan.kind.traits.runs_foreign_code {
            origins.cells.resize(plan.cells.len(), Provenance::default());
            self.visit_origins(plan, |cell, _, record, provenance| {
                // A longer run may have left portions that this one does not read.
                if record.start < plan.cuts().replicates {
                    origins.cells[cell].findings.extend(provenance.findings.iter().cloned());
                    origins.all.extend(provenance);
                    origins.any_portion = true;
                    origins.any_unrecorded |= record.provenance.is_none();
                }
                Ok(())
            })?;
        }
        Ok(origins)
    }

    /// Deletes the portions of `plan` that are `stale`, and gives how many replicates they had.
    pub(crate) fn discard(&self, plan: &Plan, stale: impl Fn(&Provenance) -> bool) -> Result<u64> {
        let mut replicates = 0;
        self.visit_origins(plan, |_, id, record, provenance| {
            if stale(provenance) {
                replicates += record.end - record.start;
                self.delete_portion(id)?;
            }
            Ok(())
        })?;
        Ok(replicates)
    }

    pub(crate) fn delete_probe(&self, plan: &Plan) -> Result<()> {
        self.write("DELETE FROM probes WHERE cell = ?", [plan.cells[0].id.0])
    }

    /// The ids of the other runs that have a cell or a file in common with this one.
    pub(crate) fn runs_sharing_with(&self, run: &str) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT run FROM uses
                   WHERE run != ?1 AND hash IN (SELECT hash FROM uses WHERE run = ?1)";
        self.select(sql, [run], |row| row.get(0).ok())
    }

    /// Gives `visit` each intact portion's cell, id, record and provenance.
    fn visit_origins(
        &self,
        plan: &Plan,
        mut visit: impl FnMut(usize, i64, &PortionRecord, &Provenance) -> Result<()>,
    ) -> Result<()> {
        let mut unrecorded = None;
        for (index, cell) in plan.cells.iter().enumerate() {
            for entry in self.portions(cell.id) {
                let entry = entry?;
                let Some(record) = &entry.record else { continue };
                match (&record.provenance, &mut unrecorded) {
                    (Some(own), _) => visit(index, entry.id, record, &own.into())?,
                    (None, Some(probed)) => visit(index, entry.id, record, probed)?,
                    (None, unknown) => {
                        visit(index, entry.id, record, unknown.insert(self.probed(plan)?))?
                    }
                }
            }
        }
        Ok(())
    }

    /// The versions that came with a probe. It is filed under its run's first cell.
    fn probed(&self, plan: &Plan) -> Result<Provenance> {
        let probe = plan.cells.iter().find_map(|cell| self.probe(cell.id).transpose());
        let versions = probe.transpose()?.unwrap_or_default().environment;
        Ok(Provenance { environment: Environment::from_versions(&versions), ..Default::default() })
    }
}

impl Origins {
    /// What bears on one cell: its own findings, and all that concerns the run as a whole.
    pub(crate) fn of_cell(&self, cell: usize) -> Option<Provenance> {
        let mut provenance = self.all.clone();
        provenance.findings.retain(|finding| finding.concerns_all_cells());
        let own = self.cells.get(cell)?.findings.iter();
        own.for_each(|finding| provenance.note(finding.clone()));
        Some(provenance)
    }
}
