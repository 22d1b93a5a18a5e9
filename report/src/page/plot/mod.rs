//! Plots, as inline SVG whose colours and strokes come from the page's style sheet.

mod canvas;
mod curves;
mod dots;
mod loops;
mod rows;
mod scale;
mod sizes;

use replicarlo_common::measure::{Figure, Measure};

pub(super) use self::rows::{Comparison, of_samples};
use self::scale::Scale;
pub(super) use self::sizes::of_sizes;
use super::grid::{self, Factor, Grid};
use crate::document::describe_all;
use crate::family::{Kind, Series, Target};
use crate::text::{self, capitalised, printable_line};

/// The page's width, in the units of every SVG.
const PAGE_WIDTH: f64 = 960.0;
/// Standard errors on each side of a 95% Monte Carlo interval.
const Z: f64 = 1.959_963_984_540_054;
/// The cells that a dot plot has room to name.
const NAMED_CELLS: usize = 40;
/// The most panels of curves. Power curves are worth more room, as nothing else shows them well.
const PANELS: usize = 20;
const RATE_PANELS: usize = 60;

pub(super) struct Plot {
    pub(super) title: String,
    pub(super) caption: String,
    /// The marker of each series, as SVG, and its name.
    pub(super) legend: Vec<(String, String)>,
    /// Whether it takes the page's width, or half of it.
    pub(super) wide: bool,
    /// The panels to a line.
    pub(super) columns: usize,
    pub(super) panels: Vec<Panel>,
}

pub(super) struct Panel {
    pub(super) title: String,
    pub(super) svg: String,
}

/// One measure of some series, at some places: cells, or the rows of a dot plot.
struct Data {
    measure: Measure,
    kind: Kind,
    names: Vec<String>,
    /// By series and then by place.
    points: Vec<Vec<Option<Point>>>,
    reference: Option<Point>,
}

/// A value within its Monte Carlo interval, or a nominal value within its band.
#[derive(Clone, Copy)]
struct Point {
    value: f64,
    low: f64,
    high: f64,
}

/// The plots of `measure`: of several `targets` in a grid of one cell, or else of one target.
pub(super) fn of_measure(
    targets: &[Target],
    measure: Measure,
    kind: Kind,
    grid: &Grid,
) -> Vec<Plot> {
    let Some(data) = Data::new(targets, measure, kind, grid) else { return Vec::new() };
    let title = capitalised(&describe_all(&[measure], kind, grid.results));
    let mut plots = vec![Plot { title, caption: data.caption(), ..draw(&data, targets, grid) }];
    // Among power curves that reach 1, a size of 0.05 cannot be told from one of 0.08.
    if let Some((factor, level)) = null_setting(&data, grid).filter(|_| is_rejection(measure, kind))
    {
        let grid = grid.at(factor, level);
        plots.extend(Data::new(targets, measure, kind, &grid).map(|data| Plot {
            title: format!(
                "{} at {} = 0: the size, if that is the null hypothesis",
                capitalised(&measure.to_string()),
                factor.key
            ),
            caption: data.caption(),
            ..draw(&data, targets, &grid)
        }));
    }
    plots
}

fn draw(data: &Data, targets: &[Target], grid: &Grid) -> Plot {
    if targets.len() > 1 {
        return dots::plot(
            data,
            targets.iter().map(|target| printable_line(target.name)).collect(),
        );
    }
    let cells = 0..grid.cells.len();
    let panels = if data.measure == Measure::Rate { RATE_PANELS } else { PANELS };
    match cells.len() {
        1 => {
            let points = vec![data.points.concat()];
            dots::plot(&Data { names: Vec::new(), points, ..*data }, data.names.clone())
        }
        _ if let Some(plot) = curves::plot(data, grid, panels) => plot,
        ..=NAMED_CELLS => dots::plot(data, cells.map(|i| grid::label(&grid.factors, i)).collect()),
        _ => loops::plot(data, grid),
    }
}

/// Whether `measure` is how often a test rejects.
fn is_rejection(measure: Measure, kind: Kind) -> bool {
    measure == Measure::Power || (measure == Measure::Rate && kind.rates_are_of_tests())
}

fn series_name(outcome: &Series) -> String {
    printable_line(if outcome.method.is_empty() { outcome.name } else { outcome.method })
}

/// The key and level at which the null hypothesis seems to hold.
fn null_setting<'a>(data: &Data, grid: &'a Grid) -> Option<(&'a Factor, usize)> {
    grid.factors.iter().find_map(|factor| Some((factor, null_level(data, factor)?)))
}

/// The level 0 of `factor`, if the rates there are low and far below those at its other levels.
fn null_level(data: &Data, factor: &Factor) -> Option<usize> {
    let zero = factor.numbers.as_ref()?.iter().position(|&number| number == 0.0)?;
    let means = data.means_by(factor);
    let highest = means.iter().copied().fold(0.0, f64::max);
    (means[zero] < 0.25 && highest > means[zero] + 0.25).then_some(zero)
}

impl Data {
    /// `None` if there is nothing to draw.
    fn new(targets: &[Target], measure: Measure, kind: Kind, grid: &Grid) -> Option<Self> {
        let methods = &targets.first()?.outcomes;
        let of_method = |method: usize| -> Vec<_> {
            let outcomes = targets.iter().map(|target| &target.outcomes[method]);
            outcomes.flat_map(|o| grid.cells.iter().map(|&cell| o.figure(cell, measure))).collect()
        };
        let figures: Vec<_> = (0..methods.len()).map(of_method).collect();
        let points = |figures: &Vec<Option<&Figure>>| {
            figures.iter().map(|&figure| Point::of(figure?)).collect::<Vec<_>>()
        };
        let points: Vec<_> = figures.iter().map(points).collect();
        points.iter().flatten().flatten().next()?;
        let counts: Vec<_> = figures.iter().flatten().flatten().map(|f| f.count).collect();
        let reference = Point::nominal(measure, kind, grid.results.alpha, &counts);
        Some(Self {
            measure,
            kind,
            names: methods.iter().map(series_name).collect(),
            points,
            reference,
        })
    }

    fn caption(&self) -> String {
        let dashed = match self.measure {
            Measure::Coverage | Measure::BiasEliminatedCoverage => {
                "The dashed line is the nominal coverage."
            }
            Measure::RateAt(_) => "The dashed line is the nominal size of a test at this level.",
            measure if measure.is_comparison() => {
                "The dashed line is the reference. The intervals are paired: a method and the \
                 reference are compared on the same replicates."
            }
            measure if is_rejection(measure, self.kind) => {
                "The dashed line is alpha, the nominal size of a test."
            }
            _ => "",
        };
        let banded = self.reference.is_some_and(|reference| reference.low < reference.high);
        let band = " A method that attains it falls in the band 95% of the time.";
        format!("{dashed}{}", if banded { band } else { "" })
    }

    /// A scale that holds every interval and the reference.
    fn scale(&self) -> Scale {
        let points = self.points.iter().flatten().flatten().chain(&self.reference);
        Scale::holding(points.flat_map(|point| [point.low, point.high]))
    }

    /// The mean of all the points at each level of `factor`.
    fn means_by(&self, factor: &Factor) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); factor.levels.len()];
        for (point, &level) in self.points.iter().flat_map(|p| p.iter().zip(&factor.level_of)) {
            if let Some(point) = point {
                sums[level] = (sums[level].0 + point.value, sums[level].1 + 1.0);
            }
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }
}

impl Point {
    fn of(figure: &Figure) -> Option<Self> {
        let value = figure.value.filter(|value| value.is_finite())?;
        let point = Self::around(value, figure.mcse.unwrap_or(0.0));
        Some(if figure.measure.is_share() { point.as_share() } else { point })
    }

    /// What a sound method would give. The band needs one count to go by, so it is left out when
    /// the `counts` differ by more than a tenth.
    fn nominal(measure: Measure, kind: Kind, alpha: f64, counts: &[u64]) -> Option<Self> {
        let (fewest, most) = (*counts.iter().min()? as f64, *counts.iter().max()? as f64);
        let alpha = if let Measure::RateAt(level) = measure { level } else { alpha };
        let mcse = if fewest > 0.9 * most { (alpha * (1.0 - alpha) / fewest).sqrt() } else { 0.0 };
        match measure {
            Measure::Coverage | Measure::BiasEliminatedCoverage => {
                Some(Self::around(1.0 - alpha, mcse).as_share())
            }
            Measure::RateAt(_) => Some(Self::around(alpha, mcse).as_share()),
            Measure::Bias | Measure::RelativeBias | Measure::MedianBias => {
                Some(Self::around(0.0, 0.0))
            }
            Measure::MseRatio => Some(Self::around(1.0, 0.0)),
            _ if measure.is_comparison() => Some(Self::around(0.0, 0.0)),
            _ => is_rejection(measure, kind).then(|| Self::around(alpha, mcse).as_share()),
        }
    }

    fn around(value: f64, mcse: f64) -> Self {
        Self { value, low: value - Z * mcse, high: value + Z * mcse }
    }

    fn as_share(self) -> Self {
        Self { low: self.low.max(0.0), high: self.high.min(1.0), ..self }
    }
}

/// How many of `panels` go on a line, so that each line is whole groups of `group` if it can be.
fn columns(panels: usize, group: usize) -> usize {
    match (panels, group) {
        (..=4, _) => panels,
        (_, 3..=5) => group,
        (6, _) => 3,
        _ if group.is_multiple_of(5) => 5,
        _ => 4,
    }
}

impl Plot {
    /// A plot yet to be given its title and caption. One series needs no legend.
    fn new(names: &[String], wide: bool, columns: usize, panels: Vec<Panel>) -> Self {
        let named = names.iter().enumerate().filter(|_| names.len() > 1);
        let legend = named.map(|(i, name)| (canvas::swatch(i), text::elide(name, 60))).collect();
        Self { title: String::new(), caption: String::new(), legend, wide, columns, panels }
    }
}
