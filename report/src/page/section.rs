//! Chooses the plots and tables of each part of the page.

use replicarlo_common::measure::Measure;

use super::grid::Grid;
use super::plot::{self, Plot};
use crate::Filter;
use crate::document::{Layout, Table};
use crate::family::{Family, Kind, Target, is_on_request};
use crate::text::{self, printable_line};

/// The figures of one family that a page holds, if it has more than one target.
const FIGURES: usize = 60_000;
/// The targets of one family, likewise.
const TARGETS: usize = 60;
const PLOTTED_MEASURES: usize = 20;
/// The targets of one part whose sizes are drawn.
const SIZE_PLOTS: usize = 4;
/// Tables with more rows than this together start folded.
const OPEN_ROWS: usize = 50;
const NAMES_LISTED: usize = 8;

/// What stands under one heading.
pub(super) struct Section {
    pub(super) title: String,
    /// Says what is left out.
    pub(super) remark: Option<String>,
    /// The first is shown, and the others start folded.
    pub(super) parts: Vec<Part>,
}

pub(super) struct Part {
    /// Empty if it is the only one.
    pub(super) title: String,
    pub(super) plots: Vec<Plot>,
    pub(super) folds: Vec<Fold>,
}

/// Tables that fold away together.
pub(super) struct Fold {
    pub(super) title: String,
    pub(super) open: bool,
    pub(super) tables: Vec<Table>,
}

impl Section {
    pub(super) fn of_family(
        family: &Family,
        filter: &Filter,
        layout: &Layout,
        grid: &Grid,
    ) -> Self {
        let methods = &family.targets[0].outcomes;
        let figures = grid.cells.len() * methods.len() * family.measures.len();
        let count = (FIGURES / figures.max(1)).clamp(1, TARGETS);
        let (targets, hidden) = family.split_targets(count);
        let mut principal = family.principal_measures();
        if principal.is_empty() || !filter.measures.is_empty() {
            principal.clone_from(&family.measures);
        }
        principal.truncate(PLOTTED_MEASURES);
        let part = |targets| Part::new(family, targets, &principal, layout, grid);
        let mut parts: Vec<_> = match grid.cells.len() {
            1 => vec![part(targets)],
            _ => targets.chunks(1).map(part).collect(),
        };
        if parts.len() > 1 {
            parts.iter_mut().zip(targets).for_each(|(part, target)| part.title = title(target));
            if targets[0].is_intercept() {
                parts.rotate_left(1);
            }
        }
        let kind = match family.kind {
            Kind::Test | Kind::Flag => "Rates",
            Kind::Estimate => "Estimates",
            Kind::Number => "Statistics",
        };
        let names: Vec<_> = match (methods.len(), family.targets.len()) {
            (1, _) | (_, 1) => family.outcomes().map(|outcome| outcome.name).collect(),
            _ => methods.iter().map(|outcome| outcome.method).collect(),
        };
        let title = format!("{kind}: {}", text::some_of(&names, NAMES_LISTED));
        Self { title, remark: not_shown(&hidden), parts }
    }
}

impl Part {
    /// The `principal` measures are plotted, and their tables come first.
    fn new(
        family: &Family,
        targets: &[Target],
        principal: &[Measure],
        layout: &Layout,
        grid: &Grid,
    ) -> Self {
        let plot = |&measure: &Measure| plot::of_measure(targets, measure, family.kind, grid);
        let (measures, comparisons): (Vec<_>, Vec<_>) =
            principal.iter().partition(|measure| !measure.is_comparison());
        // The measures of every study lead, then those asked for, and comparisons come last.
        let (asked, usual): (Vec<_>, Vec<_>) =
            measures.into_iter().partition(|&m| is_on_request(m));
        let sizes = targets
            .iter()
            .take(SIZE_PLOTS)
            .filter_map(|target| plot::of_sizes(target, &family.measures, grid));
        let plots = usual.iter().flat_map(plot).chain(sizes);
        let plots = plots.chain(asked.iter().chain(&comparisons).flat_map(plot)).collect();
        let (first, others) = match layout.is_small(family) {
            true => (family.measures.clone(), Vec::new()),
            false => family.measures.iter().partition(|measure| principal.contains(measure)),
        };
        let fold = |(measures, principal): (Vec<Measure>, bool)| {
            let tables = layout.tables(family, targets, &measures);
            let rows: usize = tables.iter().map(|table| table.rows.len()).sum();
            let names: Vec<_> = measures.iter().map(Measure::to_string).collect();
            let title = format!("Table of {}", text::some_of(&names, 2 * NAMES_LISTED));
            (rows > 0).then_some(Fold { title, open: principal && rows <= OPEN_ROWS, tables })
        };
        let folds = [(first, true), (others, false)].into_iter().filter_map(fold).collect();
        Self { title: String::new(), plots, folds }
    }
}

fn title(target: &Target) -> String {
    let name = printable_line(target.name);
    if target.outcomes.len() > 1 { format!("Term {name}") } else { name }
}

/// Says that the page lacks these outcomes, if there are any.
pub(super) fn not_shown(outcomes: &[&str]) -> Option<String> {
    let names = text::some_of(outcomes, NAMES_LISTED);
    (!outcomes.is_empty()).then(|| format!("Not shown: {names}. The results command gives them."))
}
