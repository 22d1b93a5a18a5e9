//! What reading a run needs of its plan, in a form to store.
//!
//! Preparing a cell costs more than reading its results, so a run of many cells keeps this.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::Hash;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::label::Labels;
use replicarlo_common::stream::{Checkpoint, Streams};
use replicarlo_models::Cell;
use serde::{Deserialize, Serialize};

use super::{Plan, PlannedCell};

/// Fewer cells are prepared again in a moment.
const FEWEST_CELLS: usize = 1_000;

#[derive(Serialize, Deserialize)]
struct Outline {
    /// Another version may have other notices and labels.
    version: String,
    labels: Labels,
    /// The different lists of notices that cells have.
    notices: Vec<Vec<String>>,
    /// Each cell's id, its place in `notices`, and whether it is reproducible.
    cells: Vec<(Hash, usize, bool)>,
}

impl Plan {
    /// `None` if it is not worth storing.
    pub(crate) fn outline(&self) -> Option<Vec<u8>> {
        if self.cells.len() < FEWEST_CELLS {
            return None;
        }
        let (mut notices, mut places, mut cells) = (Vec::new(), HashMap::new(), Vec::new());
        for cell in &self.cells {
            let place = *places.entry(&cell.notices).or_insert_with(|| {
                notices.push(cell.notices.clone());
                notices.len() - 1
            });
            cells.push((cell.id, place, cell.reproducible));
        }
        let (version, labels) = (env!("CARGO_PKG_VERSION").into(), self.labels.clone());
        postcard::to_stdvec(&Outline { version, labels, notices, cells }).ok()
    }

    /// The plan that `outline` was made of, if this version made it. It is for reading results,
    /// since it cannot check the shape of new ones.
    pub(crate) fn outlined(experiment: &Experiment, outline: &[u8]) -> Option<Self> {
        let Outline { version, labels, notices, cells } = postcard::from_bytes(outline).ok()?;
        if version != env!("CARGO_PKG_VERSION") || cells.len() != experiment.cells() {
            return None;
        }
        let shared = Arc::new(experiment.clone());
        let planned = |(cell, (id, place, reproducible)): (usize, (Hash, usize, bool))| {
            let streams = Arc::new(Deferred { experiment: shared.clone(), cell });
            let notices = notices.get(place)?.clone();
            Some(PlannedCell { id, streams, notices, reproducible, batch: 1, shape: None })
        };
        let cells = cells.into_iter().enumerate().map(planned).collect::<Option<_>>()?;
        Self::assemble(experiment.clone(), cells, labels).ok()
    }
}

/// The streams of a cell that has not been prepared.
#[derive(Debug)]
struct Deferred {
    experiment: Arc<Experiment>,
    cell: usize,
}

impl Streams for Deferred {
    fn checkpoint(&self, replicate: u64) -> Checkpoint {
        // It was prepared once, by this version. No simulator accepts an empty checkpoint.
        let cell = Cell::prepare(&self.experiment, self.cell);
        cell.map_or(Checkpoint(Vec::new()), |cell| cell.streams().checkpoint(replicate))
    }
}

#[cfg(test)]
mod tests {
    use replicarlo_common::experiment::Source;

    use super::*;
    use crate::store::Store;

    #[test]
    fn a_stored_outline_gives_the_plan_again_without_preparing_it() {
        let text = format!(
            "replicates = 9\nseed = 1\n[model]\nkind = 'regression'\nfactors = 2\ntests = ['rao']
             [grid]\nreplications = [3, 9]\nsd = {:?}",
            Vec::from_iter(1..=FEWEST_CELLS / 2)
        );
        let plan = Plan::new(Source::from_text("e.toml", &text)).unwrap();
        let store = Store::in_memory();
        let again = store.plan_to_read(&store.register(&plan, None, None).unwrap()).unwrap();
        assert!(again.cells.iter().all(|cell| cell.shape.is_none()));
        assert_eq!((again.id(), &again.labels), (plan.id(), &plan.labels));
        assert!(!plan.labels.is_empty() && plan.cells[0].notices != plan.cells[999].notices);
        assert!(plan.cells.iter().zip(&again.cells).all(|(a, b)| a.notices == b.notices));
        assert_eq!(again.cells[7].streams.checkpoint(5), plan.cells[7].streams.checkpoint(5));
    }
}
