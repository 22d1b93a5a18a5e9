//! An experiment whose every cell has been checked, with what the coordinator needs of each.

pub(crate) mod cuts;
pub(crate) mod index;
mod outline;
pub(crate) mod ranges;
mod revision;
pub(crate) mod shape;

use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::label::Labels;
use replicarlo_common::measure::Measure;
use replicarlo_common::model::{Declaration, Model};
use replicarlo_common::stream::Streams;
use replicarlo_common::{Hash, Hasher, Problem};
use replicarlo_models::{Cell, keeps_rows, kind_of};
use replicarlo_proto::v1::Shard;

use self::cuts::Cuts;
use self::shape::{DeclaredShape, Shape};
use crate::store::PortionRecord;

/// A valid experiment.
pub struct Plan {
    pub(crate) experiment: Experiment,
    pub(crate) kind: &'static Declaration,
    /// Of the kind's numerics.
    pub(crate) revision: u32,
    pub(crate) cells: Vec<PlannedCell>,
    pub(crate) keeps_rows: bool,
    /// What the cells' models declare of their outcomes.
    pub(crate) labels: Labels,
    id: String,
}

pub(crate) struct PlannedCell {
    pub(crate) id: Hash,
    pub(crate) streams: Arc<dyn Streams>,
    pub(crate) notices: Vec<String>,
    pub(crate) reproducible: bool,
    /// Replicates are computed in whole batches of this many.
    pub(crate) batch: u64,
    /// `None` unless the kind knows its outcomes beforehand.
    shape: Option<DeclaredShape>,
}

impl Plan {
    /// Parses `source` and checks every cell.
    pub fn new(source: Source) -> Result<Self, Problem> {
        Self::of(Experiment::parse(source)?)
    }

    pub(crate) fn of(experiment: Experiment) -> Result<Self, Problem> {
        let mut labels = Labels::new();
        let cells = replicarlo_models::check(&experiment, |mut cell| {
            cell.notices.extend_from_slice(experiment.notices());
            labels.extend(cell.model().map(Model::labels).unwrap_or_default());
            PlannedCell::new(cell)
        })?;
        Self::assemble(experiment, cells, labels)
    }

    fn assemble(
        experiment: Experiment,
        cells: Vec<PlannedCell>,
        labels: Labels,
    ) -> Result<Self, Problem> {
        let (id, keeps_rows) = (run_id(&experiment, &cells), keeps_rows(&experiment));
        let kind = kind_of(&experiment)?;
        let revision = experiment.revision().unwrap_or(kind.newest_revision());
        Ok(Self { experiment, kind, revision, cells, keeps_rows, labels, id })
    }

    /// The id of its run: a hash of all that determines the results.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The experiment.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// What the user should know, each said once however many cells it concerns.
    pub fn notices(&self) -> Vec<String> {
        const MOST: usize = 20;
        let mut seen: Vec<(&String, usize, usize)> = Vec::new();
        for (index, cell) in self.cells.iter().enumerate() {
            for notice in &cell.notices {
                match seen.iter().position(|(text, ..)| *text == notice) {
                    Some(place) => seen[place].2 += 1,
                    None if seen.len() < MOST => seen.push((notice, index, 0)),
                    None => {}
                }
            }
        }
        let line = |(notice, first, others): (&String, usize, usize)| match others {
            _ if others + 1 == self.cells.len() => notice.clone(),
            0 => format!("{}: {notice}", self.experiment.describe(first)),
            _ => format!("{} and {others} more: {notice}", self.experiment.describe(first)),
        };
        self.revision_notice().into_iter().chain(seen.into_iter().map(line)).collect()
    }

    pub(crate) fn cuts(&self) -> Cuts {
        Cuts::of(self.experiment.settings())
    }

    /// Whether a stored portion has all that this run needs of it.
    pub(crate) fn can_use(&self, record: &PortionRecord) -> bool {
        record.has_rows() || !self.keeps_rows
    }

    /// The replicates of each cell that `shard` computes; all of them without one.
    pub(crate) fn slice(&self, shard: Option<Shard>) -> Range<u64> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
        let replicates = u128::from(self.experiment.settings().replicates);
        let boundary = |i: u32| (replicates * u128::from(i) / u128::from(count)) as u64;
        boundary(index - 1)..boundary(index)
    }
}

impl PlannedCell {
    fn new(cell: Cell) -> Self {
        let (shape, reproducible) =
            (cell.outcomes().map(DeclaredShape::of), cell.is_reproducible());
        let (streams, batch) = (cell.streams(), cell.batch());
        Self { id: cell.id, streams, notices: cell.notices, reproducible, batch, shape }
    }

    /// Whether a result has this cell's outcomes.
    pub(crate) fn fits(&self, shape: &Shape) -> bool {
        self.shape.as_ref().is_none_or(|declared| declared.fits(shape))
    }
}

fn run_id(experiment: &Experiment, cells: &[PlannedCell]) -> String {
    let settings = experiment.settings();
    let mut hasher = Hasher::new("run id");
    hasher.text(&settings.name).integer(settings.replicates).floats(&settings.quantiles);
    hasher.integer(keeps_rows(experiment).into());
    if let Some(stop) = &settings.stop {
        hasher.text(&stop.outcome).text(&stop.measure.to_string()).float(stop.mcse);
    }
    // Quantiles are in already, and runs that ask for nothing else keep their ids.
    for measure in settings.asked.measures().iter().filter(|m| !matches!(m, Measure::Quantile(_))) {
        hasher.text(&measure.to_string());
    }
    settings.asked.reference().inspect(|reference| _ = hasher.text("reference").text(reference));
    for level in experiment.listed_cells().flatten() {
        hasher.text(level.key()).text(&level.level().to_string());
    }
    for axis in experiment.section("grid").fields() {
        hasher.text(axis.key()).text(&axis.level().to_string());
    }
    cells.iter().for_each(|cell| _ = hasher.hash(cell.id));
    format!("{:.12}", hasher.finish())
}
