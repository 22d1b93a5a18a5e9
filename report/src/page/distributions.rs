//! Chooses which of the sampled rows to draw.

use replicarlo_common::results::Results;

use super::plot::{self, Comparison};
use super::samples::{INTERVALS, Sample, Samples, VALUES};
use super::section::{Part, Section};
use crate::family::{Family, Kind, Series, Target};
use crate::text::{self, counted, grouped};

/// The histograms of a page, and its zip plots, unless the first target alone has more.
const PANELS: usize = 24;

/// Histograms and zip plots, if any rows were kept.
pub(super) fn section(
    samples: &Samples,
    families: &[Family],
    results: &Results,
) -> Option<Section> {
    let comparisons = |kind: Kind, target: &Target| -> Vec<_> {
        let in_cell = samples.cells.iter().filter_map(|(&cell, held)| {
            let sample = |o: &Series| held.iter().find(|s| *s.name == *o.name);
            let samples: Vec<&Sample> = target.outcomes.iter().filter_map(sample).collect();
            let samples: Vec<_> = samples.into_iter().filter(|s| !s.values.is_empty()).collect();
            let cell =
                text::settings(results.grid_keys.iter().zip(&results.cells.get(cell)?.levels));
            let one_scale = kind == Kind::Estimate && !target.name.is_empty();
            (!samples.is_empty()).then_some(Comparison { cell, samples, one_scale })
        });
        in_cell.collect()
    };
    let panels = |comparisons: &[Comparison]| -> usize {
        comparisons.iter().map(|comparison| comparison.samples.len()).sum()
    };
    let (mut chosen, mut all) = (Vec::new(), true);
    for (kind, target) in Family::in_turn(families) {
        let more = comparisons(kind, target);
        if !chosen.is_empty() && panels(&chosen) + panels(&more) > PANELS {
            all = false;
            break;
        }
        chosen.extend(more);
    }
    let mut remark = format!(
        "A histogram takes at most the first {} finite values, and a zip plot the first {} \
         intervals.",
        grouped(VALUES as u64),
        grouped(INTERVALS as u64),
    );
    if samples.cells.len() < results.cells.len() {
        let cells = counted(results.cells.len() as u64, "cell");
        remark += &format!(" They are drawn for {} of the {cells}.", samples.cells.len());
    }
    if !all {
        remark += " For other outcomes, use --outcome.";
    }
    let plots = (!chosen.is_empty()).then(|| plot::of_samples(&chosen, results.alpha))?;
    let parts = vec![Part { title: String::new(), plots, folds: Vec::new() }];
    Some(Section { title: "Distributions".into(), remark: Some(remark), parts })
}
