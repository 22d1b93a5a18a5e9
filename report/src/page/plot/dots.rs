//! A dot plot: a named row for each place, with the series side by side in it.

use super::canvas::{CHARACTER, Canvas, Path, TICK_LINE};
use super::{Data, PAGE_WIDTH, Plot};
use crate::text;

/// Longer labels than this need the page's whole width.
const SHORT_LABEL: usize = 26;
const LONGEST_LABEL: usize = 70;
/// The distance between two series within a row.
const DODGE: f64 = 6.0;

pub(super) fn plot(data: &Data, labels: Vec<String>) -> Plot {
    let labels: Vec<_> = labels.iter().map(|label| text::elide(label, LONGEST_LABEL)).collect();
    let wide = text::widest(&labels) > SHORT_LABEL;
    let width = if wide { PAGE_WIDTH } else { PAGE_WIDTH / 2.0 };
    let row_height = 12.0 + DODGE * data.points.len() as f64;
    let height = 12.0 + row_height * labels.len() as f64 + TICK_LINE;
    let left = 12.0 + CHARACTER * text::widest(&labels) as f64;
    let (mut canvas, scale) = (Canvas::new(width, height, left, TICK_LINE), data.scale());
    let top = canvas.top + 3.0;
    let middle = |row: usize| top + row_height * (row as f64 + 0.5);
    for (row, label) in labels.iter().enumerate() {
        let y = middle(row);
        if row % 2 == 1 {
            let stripe = [y - row_height / 2.0, y + row_height / 2.0];
            canvas.draw("stripe", Path::default().rectangle([0.0, canvas.right], stripe));
        }
        canvas.text("end", left - 8.0, y + 4.0, label);
    }
    canvas.horizontal(scale, data.reference);
    for (series, points) in data.points.iter().enumerate() {
        let dodge = DODGE * (series as f64 - (data.points.len() - 1) as f64 / 2.0);
        let (mut bars, mut marks) = (Path::default(), Path::default());
        for (row, point) in points.iter().enumerate() {
            let (Some(point), y) = (point, middle(row) + dodge) else { continue };
            bars.move_to(canvas.x(scale, point.low), y).line_to(canvas.x(scale, point.high), y);
            marks.marker(series, canvas.x(scale, point.value), y);
        }
        canvas.draw_series(series, "bar", &bars);
        canvas.draw_series(series, "mark", &marks);
    }
    Plot::new(&data.names, wide, 1, vec![canvas.finish(String::new())])
}
