//! Curves over one numeric grid key, in a panel for each setting of the other keys.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::canvas::{CHARACTER, Canvas, Path, TICK_LINE};
use super::scale::Scale;
use super::{Data, PAGE_WIDTH, Plot, Point, columns};
use crate::family::MOST_METHODS;
use crate::group::group_by;
use crate::page::grid::{self, Factor, Grid};
use crate::text;

/// A curve with more points than this goes without markers.
const MARKED_POINTS: usize = 25;
/// The most distance between two series at one level, so that their bars do not hide each other.
const DODGE: f64 = 2.5;

/// What each grid key is shown by.
struct Roles<'a> {
    x: &'a Factor,
    /// Where the levels of `x` lie.
    positions: Vec<f64>,
    /// With only one series, a key can have the colours.
    colour: Option<&'a Factor>,
    panels: Vec<&'a Factor>,
    /// Among listed cells, the keys that change along a curve together with `x`.
    companions: Vec<&'a Factor>,
}

/// `None` if no key is numeric, or if it would take more than `most_panels`.
pub(super) fn plot(data: &Data, grid: &Grid, most_panels: usize) -> Option<Plot> {
    let all = grid.factors.iter().filter_map(|x| Roles::new(x, data, grid));
    let all = all.filter(|roles| settings(&roles.panels, grid) <= most_panels);
    // Two levels make a poor curve. Otherwise the key that matters most goes along the bottom.
    let merit = |roles: &Roles| {
        let means = data.means_by(roles.x).into_iter().filter(|mean| mean.is_finite());
        let spread = means.clone().fold(f64::MIN, f64::max) - means.fold(f64::MAX, f64::min);
        (roles.x.levels.len() > 2, Reverse(roles.companions.len()), spread)
    };
    let roles = all.map(|roles| (merit(&roles), roles));
    let (_, roles) = roles.reduce(|best, next| if next.0 > best.0 { next } else { best })?;

    let setting = |&i: &usize| roles.panels.iter().map(|f| f.level_of[i]).collect::<Vec<_>>();
    let panels = group_by(0..grid.cells.len(), setting);
    let columns = columns(panels.len(), roles.panels.last().map_or(1, |f| f.levels.len()));
    let width = PAGE_WIDTH / columns.max(2) as f64;
    let size = [width, (110.0 + width / 4.0).round()];
    let panel = |(_, cells): (_, Vec<usize>)| {
        let title = grid::label(roles.panels.iter().copied(), cells[0]);
        roles.draw(data, cells, size).finish(title)
    };
    let names = match roles.colour {
        Some(factor) => factor.levels.iter().map(|l| format!("{} = {l}", factor.key)).collect(),
        None => data.names.clone(),
    };
    Some(Plot::new(&names, columns > 1, columns, panels.into_iter().map(panel).collect()))
}

impl<'a> Roles<'a> {
    fn new(x: &'a Factor, data: &Data, grid: &'a Grid) -> Option<Self> {
        let mut panels: Vec<_> = grid.factors.iter().filter(|&f| !std::ptr::eq(f, x)).collect();
        let companions = take_companions(x, &mut panels, grid);
        // Cells that are all alone make no curves.
        (settings(&panels, grid) < grid.cells.len()).then_some(())?;
        let levels = |place: &usize| panels[*place].levels.len();
        let fitting = (0..panels.len()).filter(|place| levels(place) <= MOST_METHODS);
        let colour = fitting.max_by_key(levels).filter(|_| data.points.len() == 1);
        let colour = colour.map(|place| panels.remove(place));
        Some(Self { x, positions: positions(x.numbers.as_ref()?), colour, panels, companions })
    }

    fn draw(&self, data: &Data, mut cells: Vec<usize>, size: [f64; 2]) -> Canvas {
        let (across, up) = (Scale::holding(self.positions.iter().copied()), data.scale());
        let mut canvas = Canvas::with_vertical(size, TICK_LINE + 14.0, up, data.reference);
        let xs: Vec<_> = self.positions.iter().map(|&at| canvas.x(across, at)).collect();
        let mut ticks: Vec<_> = xs.iter().copied().zip(self.x.levels.iter().cloned()).collect();
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        canvas.label_bottom(&ticks);
        let centre = (canvas.left + canvas.right) / 2.0;
        let linear = self.x.numbers.as_ref() == Some(&self.positions);
        let mut name = text::elide(&self.x.key, 24) + if linear { "" } else { " (log scale)" };
        let x_of = |i: usize| xs[self.x.level_of[i]];
        cells.sort_by(|&a, &b| x_of(a).total_cmp(&x_of(b)));
        for companion in &self.companions {
            let mut levels: Vec<_> =
                cells.iter().map(|&i| &*companion.levels[companion.level_of[i]]).collect();
            levels.dedup();
            name += &format!("; {} = {}", companion.key, levels.join(", "));
        }
        let name = text::elide(&name, (size[0] / CHARACTER) as usize - 6);
        canvas.text("middle", centre, size[1] - 5.0, &name);

        let count = self.colour.map_or(data.points.len(), |factor| factor.levels.len());
        let apart = DODGE.min(size[0] / (8 * count * xs.len()) as f64);
        for series in 0..count {
            let dodge = apart * (series as f64 - (count - 1) as f64 / 2.0);
            let point = |&i: &usize| match self.colour {
                Some(factor) if factor.level_of[i] != series => None,
                Some(_) => Some((x_of(i), data.points[0][i])),
                None => Some((x_of(i), data.points[series][i])),
            };
            curve(
                &mut canvas,
                series,
                dodge,
                &cells.iter().filter_map(point).collect::<Vec<_>>(),
                up,
            );
        }
        canvas
    }
}

/// How many different settings of `factors` the cells have.
fn settings(factors: &[&Factor], grid: &Grid) -> usize {
    let setting = |i: usize| factors.iter().map(|factor| factor.level_of[i]).collect::<Vec<_>>();
    (0..grid.cells.len()).map(setting).collect::<HashSet<_>>().len()
}

/// Listed cells need not cross their keys. While the `others` would leave the curves over `x` with
/// fewer than two points each, this takes out those that no cell needs in order to be told apart.
fn take_companions<'a>(
    x: &'a Factor,
    others: &mut Vec<&'a Factor>,
    grid: &Grid,
) -> Vec<&'a Factor> {
    let mut companions = Vec::new();
    while 2 * settings(others, grid) > grid.cells.len() {
        let is_implied = |&place: &usize| {
            let mut rest = others.clone();
            rest[place] = x;
            settings(&rest, grid) == grid.cells.len()
        };
        let implied = (0..others.len()).filter(is_implied);
        let Some(place) = implied.max_by_key(|&place| others[place].levels.len()) else { break };
        companions.push(others.remove(place));
    }
    companions
}

/// A missing point breaks the line. The line itself is not dodged, or equal steep curves would
/// seem to differ.
pub(super) fn curve(
    canvas: &mut Canvas,
    series: usize,
    dodge: f64,
    points: &[(f64, Option<Point>)],
    scale: Scale,
) {
    let [mut line, mut bars, mut marks] = <[Path; 3]>::default();
    let mut joined = false;
    for &(x, point) in points {
        if let Some(Point { value, low, high }) = point {
            let [y, y0, y1] = [value, low, high].map(|value| canvas.y(scale, value));
            (if joined { Path::line_to } else { Path::move_to })(&mut line, x, y);
            bars.move_to(x + dodge, y0).line_to(x + dodge, y1);
            if points.len() <= MARKED_POINTS || !joined {
                marks.marker(series, x + dodge, y);
            }
        }
        joined = point.is_some();
    }
    canvas.draw_series(series, "curve", &line);
    canvas.draw_series(series, "bar", &bars);
    canvas.draw_series(series, "mark", &marks);
}

/// The levels themselves, or their logarithms if those are much more evenly spread.
fn positions(levels: &[f64]) -> Vec<f64> {
    let crowding = |values: &[f64]| {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let nearest = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
        (sorted[sorted.len() - 1] - sorted[0]) / nearest
    };
    let logarithms: Vec<_> = levels.iter().map(|&level| libm::log(level)).collect();
    let positive = levels.iter().all(|&level| level > 0.0);
    if positive && 1.5 * crowding(&logarithms) < crowding(levels) {
        logarithms
    } else {
        levels.into()
    }
}
