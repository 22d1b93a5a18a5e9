//! A nested loop plot, for grids too large for panels: every cell in order along the bottom, and
//! below that a staircase for each key.

use super::canvas::{Canvas, Path};
use super::{Data, PAGE_WIDTH, Plot, Point};
use crate::page::grid::Grid;
use crate::text;

const FRAME_HEIGHT: f64 = 260.0;
/// The height of a key's name and staircase together, and of the staircase.
const KEY_HEIGHT: f64 = 34.0;
const STAIRS_HEIGHT: f64 = 12.0;
const LEVELS_LISTED: usize = 12;

pub(super) fn plot(data: &Data, grid: &Grid) -> Plot {
    let (below, scale) = (6.0 + KEY_HEIGHT * grid.factors.len() as f64, data.scale());
    let size = [PAGE_WIDTH, FRAME_HEIGHT + below];
    let mut canvas = Canvas::with_vertical(size, below, scale, data.reference);
    canvas.label_bottom(&[]);
    let (left, step) = (canvas.left, (canvas.right - canvas.left) / grid.cells.len() as f64);
    let edge = |i: usize| left + step * i as f64;
    // Lifting the pen where the last key starts over spares the plot a thicket of upright lines.
    let period = grid.factors.last().map_or(1, |factor| factor.levels.len());
    let stairs = |heights: Vec<Option<f64>>, period: usize| {
        let (mut path, mut joined) = (Path::default(), false);
        for (i, y) in heights.into_iter().enumerate() {
            if let Some(y) = y {
                let start = if joined && i % period > 0 { Path::line_to } else { Path::move_to };
                start(&mut path, edge(i), y).line_to(edge(i + 1), y);
            }
            joined = y.is_some();
        }
        path
    };
    for (series, points) in data.points.iter().enumerate() {
        let mut intervals = Path::default();
        for (i, point) in points.iter().enumerate() {
            let Some(Point { low, high, .. }) = *point else { continue };
            intervals.rectangle([edge(i), edge(i + 1)], [low, high].map(|y| canvas.y(scale, y)));
        }
        let line =
            stairs(points.iter().map(|p| p.map(|p| canvas.y(scale, p.value))).collect(), period);
        canvas.draw_series(series, "haze", &intervals);
        canvas.draw_series(series, "steps", &line);
    }
    for (k, factor) in grid.factors.iter().enumerate() {
        let floor = canvas.bottom + KEY_HEIGHT * (k + 1) as f64;
        let rise = STAIRS_HEIGHT / (factor.levels.len() - 1) as f64;
        let heights = factor.level_of.iter().map(|&level| Some(floor - rise * level as f64));
        canvas.draw("axis", &stairs(heights.collect(), usize::MAX));
        let label = format!("{}: {}", factor.key, text::some_of(&factor.levels, LEVELS_LISTED));
        canvas.text("start", left, floor - STAIRS_HEIGHT - 4.0, &text::elide(&label, 130));
    }
    let title = "All cells in order. The staircases below show each key's level.".into();
    Plot::new(&data.names, true, 1, vec![canvas.finish(title)])
}
