//! A run's results, or those of some of its cells.

use std::ops::Range;

use replicarlo_common::label::Labels;
use replicarlo_common::measure::{Asked, Measure, Measured};
use replicarlo_common::results::{self, CellResults, Results};
use replicarlo_common::text::{abridged, printable_line};
use replicarlo_common::{Hash, limits};
use replicarlo_proto::v1::SelectResultsRequest;
use tonic::Status;

use super::measuring::Pulse;
use super::reading::Reading;
use super::sharing::{Reads, read_in_shares};
use super::thinning::Thinning;
use crate::plan::Plan;
use crate::store::{Origins, Result, Store, StoreError};

/// What a client wants beyond, or instead of, a run's whole results.
#[derive(Default)]
pub(crate) struct Query {
    /// Ascending; `None` for all.
    cells: Option<Vec<usize>>,
    asked: Asked,
    /// Patterns of the outcomes and measures wanted; none for all.
    outcomes: Vec<String>,
    measures: Vec<String>,
}

impl Query {
    fn thinning(&self) -> Thinning<'_> {
        Thinning::new(&self.outcomes, &self.measures)
    }

    pub(crate) fn read(request: &SelectResultsRequest, plan: &Plan) -> Result<Self, Status> {
        let refuse =
            |reason: String| Status::invalid_argument(abridged(&reason, limits::STATUS_BYTES));
        let SelectResultsRequest { cells, further_measures, reference, outcomes, measures, .. } =
            request;
        if cells.len().max(further_measures.len()) > limits::QUANTILES {
            let most = limits::QUANTILES;
            return Err(refuse(format!(
                "ask for at most {most} measures, and as many choices of cells"
            )));
        }
        let measure = |name: &String| {
            let known = name.parse().ok().filter(|measure: &Measure| measure.is_possible());
            known.ok_or_else(|| {
                refuse(format!("there is no measure called `{}`", printable_line(name)))
            })
        };
        let mut asked = Asked::default();
        asked.add(further_measures.iter().map(measure).collect::<Result<Vec<_>, _>>()?);
        reference
            .iter()
            .for_each(|reference| asked.compare_with(&abridged(reference, limits::NAME_BYTES)));
        let cells = (!cells.is_empty()).then(|| plan.experiment.choose_cells(cells)).transpose();
        let cells = cells.map_err(|error| refuse(error.to_string()))?;
        Ok(Self { cells, asked, outcomes: outcomes.clone(), measures: measures.clone() })
    }
}

/// The results of `plan`, as far as the store has them. The digest is always the whole run's.
pub(crate) fn results<E: From<StoreError>>(
    store: &Store,
    plan: &Plan,
    query: &Query,
    pulse: Pulse<'_, E>,
) -> Result<Results, E> {
    let (experiment, settings) = (&plan.experiment, plan.experiment.settings());
    let asked = settings.asked.and(&query.asked);
    let job = Job { plan, query, asked: &asked, origins: &store.origins(plan)? };
    let all = plan.cells.len();
    let shares = match plan.keeps_rows {
        // Each thread would hold its own rows to find quantiles.
        true => vec![job.read(store, 0..all, pulse)?],
        false => read_in_shares(&job, store, all, pulse)?,
    };
    let (mut cells, mut digests, mut labels) = (Vec::new(), Vec::new(), plan.labels.clone());
    let mut thinning = query.thinning();
    for share in shares {
        digests.extend(share.digests);
        add_labels(&mut labels, share.labels);
        cells.extend(share.cells.into_iter().map(|mut cell| {
            cell.figures = thinning.apply(cell.figures);
            cell
        }));
    }
    Ok(Results {
        name: settings.name.clone(),
        seed: settings.seed,
        replicates: settings.replicates,
        alpha: settings.alpha,
        numerics: plan.revision,
        digest: results::digest(digests).to_string(),
        grid_keys: experiment.grid_keys(),
        cells,
        labels,
        reference: asked.reference().map(Into::into),
        other_alpha: experiment.has_other_alpha(),
    })
}

/// All that is the same for each cell that a query reads.
struct Job<'a> {
    plan: &'a Plan,
    query: &'a Query,
    asked: &'a Asked,
    origins: &'a Origins,
}

/// The results of a range of cells.
#[derive(Default)]
struct Share {
    /// Those that were chosen.
    cells: Vec<CellResults>,
    digests: Vec<Hash>,
    labels: Labels,
}

impl Reads for Job<'_> {
    type Share = Share;

    fn read<E: From<StoreError>>(
        &self,
        store: &Store,
        cells: Range<usize>,
        pulse: Pulse<'_, E>,
    ) -> Result<Share, E> {
        let Self { plan, query, asked, origins } = *self;
        let (mut share, mut thinning) = (Share::default(), query.thinning());
        for index in cells {
            pulse()?;
            let reading = Reading::new(store, plan, index)?;
            share.digests.push(reading.summary.digest());
            if query.cells.as_ref().is_some_and(|chosen| chosen.binary_search(&index).is_err()) {
                continue;
            }
            let mut measured = reading.figures(asked, pulse)?;
            add_labels(&mut share.labels, std::mem::take(&mut measured.labels));
            let found = origins.of_cell(index).map(|origin| origin.notices(&measured.figures));
            measured.notices.extend(found.into_iter().flatten());
            measured.figures = thinning.apply(measured.figures);
            let number = query.cells.is_some().then_some(index);
            share.cells.push(CellResults { number, ..cell_results(&reading, measured) });
        }
        Ok(share)
    }
}

fn add_labels(labels: &mut Labels, more: Labels) {
    for (name, label) in more {
        labels.entry(name).or_default().fill_from(&label);
    }
}

fn cell_results(reading: &Reading, measured: Measured) -> CellResults {
    let Reading { plan, cell, summary, stopped_at, .. } = reading;
    let settings = plan.experiment.settings();
    let total = stopped_at.unwrap_or(settings.replicates);
    let capped = summary.replicates() == total && stopped_at.is_none();
    let unmet = settings.stop.as_ref().filter(|_| capped).map(|stop| {
        format!("the cap on replicates came before a standard error of {} did", stop.mcse)
    });
    let planned = plan.cells[*cell].notices.iter().cloned();
    CellResults {
        number: None,
        levels: plan.experiment.levels(*cell).into_iter().map(|level| level.level()).collect(),
        done: summary.replicates(),
        total,
        notices: planned.chain(unmet).chain(measured.notices).collect(),
        figures: measured.figures,
        failures: summary.failures().into(),
        warnings: summary.warnings().into(),
        by_method: summary.by_method(),
    }
}
