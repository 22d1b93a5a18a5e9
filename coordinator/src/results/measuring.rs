//! The figures of one cell, from whichever rows they need: stored ones, or ones computed again.

use std::cell::LazyCell;

use replicarlo_common::measure::{Asked, Measure, Measured, Measuring};
use replicarlo_common::rows::{Refiling, Rows};
use replicarlo_common::stop::Stop;
use replicarlo_common::summary::Summary;
use replicarlo_models::Cell;

use super::reading::Reading;
use super::recompute;
use crate::store::{Result, StoreError};

/// Called between blocks of rows. An error abandons the reading, as when its client has gone.
pub(crate) type Pulse<'a, E> = &'a mut dyn FnMut() -> Result<(), E>;

/// What is wanted of a cell.
struct Wanted<'a> {
    asked: &'a Asked,
    only: Option<&'a str>,
    /// Whether kept rows are read to improve on what summaries give.
    in_full: bool,
}

impl Reading<'_> {
    /// Every figure of the cell, with those `asked`.
    pub(super) fn figures<E: From<StoreError>>(
        &self,
        asked: &Asked,
        pulse: Pulse<'_, E>,
    ) -> Result<Measured, E> {
        self.measure(&Wanted { asked, only: None, in_full: true }, pulse)
    }

    /// The figures of the outcome that `stop` watches, at the least cost that gives its measure.
    pub(super) fn watched_figures(&self, stop: &Stop) -> Result<Measured> {
        let mut asked = Asked::default();
        asked.add([stop.measure]);
        let reference = self.plan.experiment.settings().asked.reference();
        reference.filter(|_| stop.measure.is_comparison()).inspect(|name| asked.compare_with(name));
        let in_full = stop.measure == Measure::SeError;
        self.measure(&Wanted { asked: &asked, only: Some(&stop.outcome), in_full }, &mut || Ok(()))
    }

    /// Gives `visit` the kept rows behind the summary, in order, as the figures take them.
    pub(crate) fn scan<E: From<StoreError>>(
        &self,
        mut visit: impl FnMut(&Rows) -> Result<(), E>,
    ) -> Result<(), E> {
        let refiling = self.refiling()?;
        self.scan_stored(|mut rows| match &refiling {
            Some(refiling) => visit(&refiling.apply(&rows)),
            None => {
                rows.outcomes.iter_mut().for_each(|outcome| outcome.alone.clear());
                visit(&rows)
            }
        })
    }

    fn measure<E: From<StoreError>>(
        &self,
        wanted: &Wanted,
        pulse: Pulse<'_, E>,
    ) -> Result<Measured, E> {
        let Self { plan, cell, .. } = *self;
        // The plan prepared this cell before, so it cannot fail now.
        let prepared = LazyCell::new(|| Cell::prepare(&plan.experiment, cell).ok());
        let model = || prepared.as_ref().and_then(Cell::model);
        let refiling = self.refiling()?;
        let refiled: Option<Summary> = refiling
            .as_ref()
            .map(|r| r.summarise(&mut |visit| self.replay_stored(visit)))
            .transpose()?;
        let measuring = Measuring {
            summary: refiled.as_ref().unwrap_or(&self.summary),
            labels: &plan.labels,
            critical: &|test, alpha| model()?.critical(test, alpha),
            asked: wanted.asked,
            rows_kept: plan.keeps_rows && wanted.in_full,
            only: wanted.only,
        };
        measuring.measure(&mut |visit| {
            let mut visit = |rows: &Rows| {
                visit(rows);
                pulse()
            };
            match &refiling {
                Some(refiling) => self.scan_stored(|rows| visit(&refiling.apply(&rows))),
                None if plan.keeps_rows => self.scan_stored(|rows| visit(&rows)),
                None => {
                    model().map_or(Ok(()), |model| recompute::scan(model, &self.ranges(), visit))
                }
            }
        })
    }

    fn refiling(&self) -> Result<Option<Refiling>> {
        match self.plan.keeps_rows {
            true => Refiling::find(&self.summary, &mut |visit| self.replay_stored(visit)),
            false => Ok(None),
        }
    }

    fn replay_stored(&self, visit: &mut dyn FnMut(&Rows)) -> Result<()> {
        self.scan_stored(|rows| {
            visit(&rows);
            Ok(())
        })
    }
}
