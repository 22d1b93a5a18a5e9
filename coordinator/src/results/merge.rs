//! Combining the stores of shards into one.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use replicarlo_common::Hash;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{OnChange, Shard};

use crate::Error;
use crate::plan::Plan;
use crate::plan::ranges::{RangeSet, overlap};
use crate::results::reading::Reading;
use crate::store::{Intact, PortionRecord, Store, StoreError, unless_damaged};

/// What a merge still lacks.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Missing {
    /// How many shards the experiment was cut into, if the stores agree on that.
    pub count: Option<u32>,
    /// Those that are absent or unfinished, from 1.
    pub shards: Vec<u32>,
}

/// Copies into the store in `folder` all that `stores` hold of `plan`. Nothing is copied unless
/// each of them belongs to it.
pub fn merge(folder: &Path, plan: &Plan, stores: &[PathBuf]) -> Result<Missing, Error> {
    merge_on(folder, plan, stores, OnChange::Refuse)
}

/// As [`merge`]. With [`OnChange::Accept`], a script's shards may have used different packages.
pub fn merge_on(
    folder: &Path,
    plan: &Plan,
    stores: &[PathBuf],
    on_change: OnChange,
) -> Result<Missing, Error> {
    let real = |path: &Path| path.canonicalize().unwrap_or(path.into());
    let others: BTreeMap<_, _> = stores.iter().map(|path| (real(path), path)).collect();
    let others: Vec<_> = others.into_iter().filter(|(path, _)| *path != real(folder)).collect();
    let mut counts = BTreeSet::new();
    let mut shards = Vec::new();
    for (_, path) in others {
        match unless_damaged(Store::inspect(path)) {
            Ok(Some(shard)) => counts.extend(shard_counts(&shard, plan)?),
            Ok(None) => {
                tracing::warn!("{} is so damaged that nothing can be read", path.display());
                continue;
            }
            Err(StoreError::Missing(_)) => {
                tracing::warn!("there is no store in {}", path.display());
                continue;
            }
            Err(error) => return Err(error.into()),
        }
        shards.push(path);
    }

    let store = Store::own(folder)?;
    counts.extend(shard_counts(&store, plan).unwrap_or_default());
    let mut record = store.register(plan, None, None)?;
    let mut held = HashMap::new();
    for cell in &plan.cells {
        held.insert(cell.id, Held::read(&store, plan, cell.id)?);
    }
    let mut used = store.origins(plan)?.all.environment;
    for path in shards {
        let shard = Store::reader(path)?;
        copy_probe(&shard, &store, plan)?;
        copy_portions(&shard, &store, plan, &mut held)?;
        let theirs = unless_damaged(shard.origins(plan))?.unwrap_or_default().all.environment;
        // What a shard mixes within itself has been accepted there.
        let change = used.changes(&theirs).into_iter().find(|change| used.has(&change.now.name));
        if let Some(change) = change.filter(|_| on_change != OnChange::Accept) {
            return Err(Error::OtherPackages { store: path.clone(), change: Box::new(change) });
        }
        used.extend(&theirs);
    }

    let mut gaps = RangeSet::default();
    for (index, cell) in plan.cells.iter().enumerate() {
        let reading = Reading::new(&store, plan, index)?;
        let total = reading.stopped_at.unwrap_or(plan.cuts().replicates);
        held[&cell.id].done.gaps(0..total).into_iter().for_each(|gap| gaps.insert(gap));
        record.run.done += reading.summary.replicates();
        record.run.total += total;
    }
    record.run.set_state(if gaps.count() == 0 { State::Complete } else { State::Interrupted });
    let merged = store.origins(plan)?.all;
    (record.run.environment, record.run.notices) =
        (merged.environment.to_string(), merged.notices(&[]));
    store.update_run(&record)?;
    store.commit()?;

    let count = counts.first().copied().filter(|_| counts.len() == 1);
    let lacking = |&index: &u32| {
        let slice = plan.slice(count.map(|count| Shard { index, count }));
        gaps.ranges().any(|gap| !overlap(&gap, &slice).is_empty())
    };
    Ok(Missing { count, shards: (1..=count.unwrap_or(0)).filter(lacking).collect() })
}

/// Into how many shards `store` says that the experiment was cut; an error if it is another's.
fn shard_counts(store: &Store, plan: &Plan) -> Result<Vec<u32>, Error> {
    let runs = unless_damaged(store.runs())?.unwrap_or_default();
    let same: Vec<_> = runs.iter().filter(|record| record.run.id == plan.id()).collect();
    // Another name or L makes another run, whose cells are the same all the same.
    let has_cells = || plan.cells.iter().all(|cell| store.portions(cell.id).next().is_some());
    if !same.is_empty() || runs.is_empty() || has_cells() {
        return Ok(same.iter().filter_map(|record| Some(record.run.shard?.count)).collect());
    }
    let holds = runs.last().map(|record| record.run.name.clone()).unwrap_or_default();
    Err(Error::OtherExperiment { store: store.folder().into(), holds })
}

fn copy_probe(shard: &Store, store: &Store, plan: &Plan) -> Result<(), Error> {
    let cell = &plan.cells[0];
    match (unless_damaged(shard.probe(cell.id))?.flatten(), store.probe(cell.id)?) {
        (Some(theirs), None) => Ok(store.put_probe(cell.id, &theirs)?),
        (Some(theirs), Some(ours)) if cell.reproducible && theirs.hash != ours.hash => {
            Err(Error::Disagreement {
                store: shard.folder().into(),
                about: format!(
                    "the probe replicate ({} against {})",
                    theirs.environment, ours.environment
                ),
            })
        }
        _ => Ok(()),
    }
}

/// What cannot be read is left out, so that a merge also rescues a damaged store.
fn copy_portions(
    shard: &Store,
    store: &Store,
    plan: &Plan,
    held: &mut HashMap<Hash, Held>,
) -> Result<(), Error> {
    let mut portions = shard.salvage();
    for portion in &mut portions {
        let Intact { cell, worker, record, rows } = portion?;
        let Some(held) = held.get_mut(&cell) else { continue };
        if held.contradicts(plan, &record) {
            let about = format!("replicates {} to {}", record.start, record.end - 1);
            return Err(Error::Disagreement { store: shard.folder().into(), about });
        }
        if held.add(plan, &record) {
            store.put_portion(cell, &record, &rows, worker, false)?;
        }
    }
    if portions.met_damage {
        tracing::warn!("{} is damaged; what is intact was copied", shard.folder().display());
    }
    Ok(())
}

/// What the merged store has of one cell.
#[derive(Default)]
struct Held {
    done: RangeSet,
    /// Of the portions that a recomputation must match, by [`extent`].
    fingerprints: BTreeMap<(u64, u64, bool), Vec<u8>>,
}

impl Held {
    fn read(store: &Store, plan: &Plan, cell: Hash) -> Result<Self, StoreError> {
        let mut held = Self::default();
        for entry in store.portions(cell) {
            if let Some(record) = entry?.record {
                held.add(plan, &record);
            }
        }
        Ok(held)
    }

    /// Returns whether `record` brings any new replicates.
    fn add(&mut self, plan: &Plan, record: &PortionRecord) -> bool {
        let before = self.done.count();
        if plan.can_use(record) {
            plan.cuts().usable(record.range()).for_each(|node| self.done.insert(node));
            if is_comparable(plan, record) {
                self.fingerprints.insert(extent(record), record.fingerprint.clone());
            }
        }
        self.done.count() > before
    }

    fn contradicts(&self, plan: &Plan, record: &PortionRecord) -> bool {
        let ours = self.fingerprints.get(&extent(record));
        is_comparable(plan, record) && ours.is_some_and(|ours| *ours != record.fingerprint)
    }
}

/// What two portions must share for their fingerprints to be equal.
fn extent(record: &PortionRecord) -> (u64, u64, bool) {
    (record.start, record.end, record.has_rows())
}

fn is_comparable(plan: &Plan, record: &PortionRecord) -> bool {
    plan.cells[0].reproducible && !record.disturbed
}

#[cfg(test)]
mod tests {
    use replicarlo_common::experiment::Source;
    use replicarlo_common::portion::Portion;
    use replicarlo_common::rows::{Outcome, Rows};
    use tempfile::TempDir;

    use super::*;
    use crate::results::query::{self, Query};

    /// A script's one portion: so many replicates from 0, all with this value.
    struct Computed {
        replicates: usize,
        value: f64,
        disturbed: bool,
    }

    fn plan(reproducible: bool) -> Plan {
        let text = format!(
            "replicates = 8\nseed = 1\n[summary]\nquantiles = [0.25]
             [model]\nkind = 'command'\ncommand = ['model']\nreproducible = {reproducible}"
        );
        Plan::new(Source::from_text("e.toml", &text)).unwrap()
    }

    fn write_shard(folder: &Path, plan: &Plan, computed: &Computed) {
        let &Computed { replicates: len, value, disturbed } = computed;
        let outcome = Outcome { name: "x".into(), value: vec![value; len], ..Outcome::default() };
        let rows = Rows { len, outcomes: vec![outcome], ..Rows::default() };
        let portion = Portion::from_rows(&rows).unwrap();
        let record = PortionRecord {
            end: len as u64,
            summaries: portion.encode(),
            rows_hash: Hash::of(&rows.encode()).0.into(),
            fingerprint: portion.fingerprint(Some(&rows)).0.into(),
            disturbed,
            ..PortionRecord::default()
        };
        let store = Store::own(folder).unwrap();
        store.put_portion(plan.cells[0].id, &record, &rows.encode(), 0, false).unwrap();
        store.commit().unwrap();
    }

    /// The folder of the merged store.
    fn merged(plan: &Plan, shards: [Computed; 2]) -> Result<TempDir, Error> {
        let folder = TempDir::new().unwrap();
        let stores = ["a", "b"].map(|name| folder.path().join(name));
        stores.iter().zip(&shards).for_each(|(store, shard)| write_shard(store, plan, shard));
        merge(folder.path(), plan, &stores).map(|_| folder)
    }

    #[test]
    fn only_undisturbed_portions_must_agree() {
        let merge = |first, second| {
            let shard = |value, disturbed| Computed { replicates: 8, value, disturbed };
            merged(&plan(true), [shard(1.0, first), shard(2.0, second)]).map(drop)
        };
        assert!(matches!(merge(false, false), Err(Error::Disagreement { .. })));
        merge(false, true).unwrap();
        merge(true, false).unwrap();
    }

    #[test]
    fn overlapping_portions_that_differ_give_the_rows_behind_the_summary() {
        let plan = plan(false);
        let shard = |replicates, value| Computed { replicates, value, disturbed: false };
        let folder = merged(&plan, [shard(4, 1.0), shard(8, 2.0)]).unwrap();
        let store = Store::inspect(folder.path()).unwrap();

        let mut values: Vec<f64> = Vec::new();
        let collect = |rows: &Rows| {
            values.extend(&rows.outcomes[0].value);
            Ok::<_, StoreError>(())
        };
        Reading::new(&store, &plan, 0).unwrap().scan(collect).unwrap();
        assert_eq!(values, [2.0; 8]);
        let results =
            query::results::<StoreError>(&store, &plan, &Query::default(), &mut || Ok(()));
        let figures = results.unwrap().cells.remove(0).figures;
        let value = |name| figures.iter().find(|f| f.measure.to_string() == name).unwrap().value;
        assert_eq!([value("mean"), value("quantile_0.25")], [Some(2.0); 2]);
    }
}
