//! The record of each run.

use std::time::SystemTime;

use prost::Message;
use replicarlo_common::Hash;
use replicarlo_common::experiment::Experiment;
use replicarlo_models::kind_of;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Component, OnChange, Run, Shard};
use rusqlite::params;

use super::{Result, Store, StoreError, blob};
use crate::plan::Plan;

/// What is needed to report a run, and to take it up again. It is stored as protobuf, so that
/// fields can be added without a new format.
#[derive(Clone, PartialEq, Message)]
pub(crate) struct RunRecord {
    /// As of the last commit. A run in progress is `Running`, whatever became of its process.
    #[prost(message, required, tag = 1)]
    pub(crate) run: Run,
    /// The hash of the experiment's manifest.
    #[prost(bytes, tag = 2)]
    pub(crate) manifest: Vec<u8>,
    #[prost(uint64, optional, tag = 3)]
    pub(crate) portion: Option<u64>,
    /// The revision of the kind's numerics.
    #[prost(uint32, tag = 4)]
    pub(crate) numerics: u32,
    /// The changed packages and files of a script that the user has accepted.
    #[prost(message, repeated, tag = 20)]
    pub(crate) accepted: Vec<Component>,
    #[prost(enumeration = "OnChange", tag = 21)]
    pub(crate) on_change: i32,
}

impl Store {
    /// Stores `plan` and its files as the run last submitted, and in progress.
    pub(crate) fn register(
        &self,
        plan: &Plan,
        portion: Option<u64>,
        shard: Option<Shard>,
    ) -> Result<RunRecord> {
        let (id, source) = (plan.id(), plan.experiment.source());
        let settings = plan.experiment.settings();
        let earlier = self.find_run(id)?.filter(|earlier| earlier.run.id == id);
        let now_ms = SystemTime::UNIX_EPOCH.elapsed().ok().map(|time| time.as_millis() as u64);
        let run = Run {
            id: id.into(),
            name: settings.name.clone(),
            state: State::Running.into(),
            source_hash: source.hash().0.into(),
            shard,
            revision: plan.revision,
            started_unix_ms: earlier.and_then(|earlier| earlier.run.started_unix_ms).or(now_ms),
            seed: Some(settings.seed),
            replicates: Some(settings.replicates),
            cells: Some(plan.cells.len() as u32),
            ..Run::default()
        };
        let manifest = self.put_source(id, source)?.0.into();
        let record =
            RunRecord { run, manifest, portion, numerics: plan.revision, ..Default::default() };
        let sql = "INSERT OR REPLACE INTO runs
                   VALUES (?, (SELECT coalesce(max(sequence), 0) + 1 FROM runs), x'', x'')";
        self.write(sql, [id])?;
        self.update_run(&record)?;
        self.put_outline(plan)?;
        plan.cells.iter().try_for_each(|cell| self.mark_used(id, cell.id))?;
        Ok(record)
    }

    /// The plan of a stored run, at the revision under which it began.
    pub(crate) fn plan(&self, record: &RunRecord) -> Result<Plan> {
        let experiment = Experiment::parse(self.source(record)?).map_err(StoreError::Unreadable)?;
        if kind_of(&experiment).is_ok_and(|kind| !kind.revisions.contains(&record.numerics)) {
            return Err(StoreError::OtherNumerics(record.numerics));
        }
        Plan::of(experiment.at_revision(record.numerics)).map_err(StoreError::Unreadable)
    }

    pub(crate) fn update_run(&self, record: &RunRecord) -> Result<()> {
        let bytes = record.encode_to_vec();
        let sql = "UPDATE runs SET record = ?, checksum = ? WHERE id = ?";
        self.write(sql, params![bytes, Hash::of(&bytes).0, record.run.id])
    }

    /// Every run, the last submitted last. Submitting a damaged one again restores it.
    pub(crate) fn runs(&self) -> Result<Vec<RunRecord>> {
        let sql =
            "SELECT id, sequence, record, checksum FROM runs WHERE id > ? ORDER BY id LIMIT 64";
        let read = |row: &rusqlite::Row<'_>| {
            let intact = blob(row, 2).filter(|record| blob(row, 3) == Some(&Hash::of(record).0));
            let record = intact.and_then(|record| RunRecord::decode(record).ok());
            Some((row.get::<_, String>(0).ok()?, row.get::<_, i64>(1).unwrap_or(0), record))
        };
        let (mut runs, mut after) = (Vec::new(), String::new());
        loop {
            let page = self.select(sql, [&after], read)?;
            let Some((last, ..)) = page.last().filter(|(last, ..)| *last > after) else { break };
            after = last.clone();
            runs.extend(page);
        }
        if runs.iter().any(|(.., record)| record.is_none()) {
            tracing::warn!("the record of a run is damaged; run its experiment again");
        }
        runs.sort_by_key(|&(_, sequence, _)| sequence);
        Ok(runs.into_iter().filter_map(|(.., record)| record).collect())
    }

    /// The run with this id, or else the last one with this name.
    pub(crate) fn find_run(&self, id_or_name: &str) -> Result<Option<RunRecord>> {
        let matching =
            |record: &RunRecord| record.run.id == id_or_name || record.run.name == id_or_name;
        let runs = self.runs()?.into_iter().filter(matching);
        Ok(runs.max_by_key(|record| record.run.id == id_or_name))
    }

    pub(super) fn mark_used(&self, run: &str, hash: Hash) -> Result<()> {
        self.write("INSERT OR IGNORE INTO uses VALUES (?, ?)", params![run, hash.0])
    }
}
