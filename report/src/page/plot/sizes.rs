//! The size of tests against their nominal level, when rates were asked at several levels.

use replicarlo_common::measure::Measure;

use super::canvas::{Canvas, Path, TICK_LINE};
use super::curves::curve;
use super::scale::Scale;
use super::{Data, PAGE_WIDTH, Plot, Point, columns, null_setting, series_name};
use crate::family::{Kind, Series, Target};
use crate::page::grid::{self, Grid};
use crate::text::printable_line;

const PANELS: usize = 20;
/// A cell in which the tests reject this much more often than they should is taken to show power.
const POWER_EXCESS: f64 = 0.25;

/// One method's rate at each nominal level.
type Rates = Vec<(f64, Option<Point>)>;

/// A panel for each cell in which the null hypothesis may hold; `None` if there is no such cell.
pub(in crate::page) fn of_sizes(
    target: &Target,
    measures: &[Measure],
    grid: &Grid,
) -> Option<Plot> {
    let level = |&measure: &Measure| match measure {
        Measure::RateAt(alpha) => Some((alpha, measure)),
        _ => None,
    };
    let mut levels: Vec<_> = measures.iter().filter_map(level).collect();
    levels.first()?;
    levels.extend(measures.contains(&Measure::Rate).then_some((grid.results.alpha, Measure::Rate)));
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    levels.dedup_by_key(|&mut (alpha, _)| alpha);

    let rates = |i: usize| -> Vec<Rates> {
        let outcomes = target.outcomes.iter();
        let at = |o: &Series, measure| Point::of(o.figure(grid.cells[i], measure)?);
        outcomes.map(|o| levels.iter().map(|&(alpha, m)| (alpha, at(o, m))).collect()).collect()
    };
    let near_nominal = |rates: &Rates| {
        rates.iter().all(|(alpha, point)| point.is_some_and(|p| p.value < alpha + POWER_EXCESS))
    };
    let nulls = null_cells(target, grid).into_iter().map(|i| (i, rates(i)));
    let cells: Vec<_> = nulls.filter(|(_, rates)| rates.iter().any(near_nominal)).collect();
    let shown = cells.get(..cells.len().min(PANELS)).filter(|shown| !shown.is_empty())?;

    let highest = levels[levels.len() - 1].0;
    let points = shown.iter().flat_map(|(_, rates)| rates).flatten().filter_map(|&(_, p)| p);
    let up = Scale::holding(points.map(|point| point.high).chain([0.0, highest]));
    let (across, columns) = (Scale::holding([0.0, highest]), columns(shown.len(), 1));
    let width = PAGE_WIDTH / columns.max(2) as f64;
    let size = [width, (110.0 + width / 4.0).round()];
    let panel = |(i, rates): &(usize, Vec<Rates>)| {
        let mut canvas = Canvas::with_vertical(size, TICK_LINE + 14.0, up, None);
        canvas.horizontal(across, None);
        canvas.text("middle", (canvas.left + canvas.right) / 2.0, size[1] - 5.0, "nominal level");
        let mut diagonal = Path::default();
        diagonal.move_to(canvas.x(across, 0.0), canvas.y(up, 0.0));
        diagonal.line_to(canvas.x(across, highest), canvas.y(up, highest));
        canvas.draw("nominal", &diagonal);
        for (series, rates) in rates.iter().enumerate() {
            let points: Vec<_> = rates.iter().map(|&(at, p)| (canvas.x(across, at), p)).collect();
            curve(&mut canvas, series, 0.0, &points, up);
        }
        canvas.finish(grid::label(&grid.factors, *i))
    };
    let mut caption = String::from(
        "Where the null hypothesis holds, a test of the right size follows the dashed line.",
    );
    if shown.len() < grid.cells.len() {
        caption += " For other cells, use --cell.";
    }
    let names: Vec<_> = target.outcomes.iter().map(series_name).collect();
    let plot = Plot::new(&names, columns > 1, columns, shown.iter().map(panel).collect());
    let mut title = String::from("Size against the nominal level");
    if !target.name.is_empty() {
        title += &format!(": {}", printable_line(target.name));
    }
    Some(Plot { title, caption, ..plot })
}

/// The places of the cells at the level 0 of a key that plainly sets the effect, or else of all.
fn null_cells(target: &Target, grid: &Grid) -> Vec<usize> {
    let data = Data::new(std::slice::from_ref(target), Measure::Rate, Kind::Test, grid);
    let null = data.and_then(|data| null_setting(&data, grid));
    let is_null = |&i: &usize| null.is_none_or(|(factor, level)| factor.level_of[i] == level);
    (0..grid.cells.len()).filter(is_null).collect()
}
