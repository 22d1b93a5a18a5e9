//! Plots of single replicates: histograms and zip plots.

use super::canvas::{Canvas, Path, TICK_LINE};
use super::scale::Scale;
use super::{PAGE_WIDTH, Panel, Plot, canvas, columns};
use crate::page::samples::{Interval, Sample};
use crate::text::{self, printable_line};

const MOST_BINS: usize = 40;
/// A long tail is cut this many interquartile ranges beyond the quartile, or it would flatten
/// all the rest.
const TAIL: f64 = 5.0;

/// The outcomes of one target in one cell.
pub(in crate::page) struct Comparison<'a> {
    pub(in crate::page) cell: String,
    pub(in crate::page) samples: Vec<&'a Sample>,
    /// Whether they estimate the same thing, and so should share an axis.
    pub(in crate::page) one_scale: bool,
}

/// Draws a sample on a scale that holds its peers too, given the panel's width and title.
type Draw<'a> = &'a dyn Fn(&Sample, &[&Sample], f64, String) -> Panel;

pub(in crate::page) fn of_samples(comparisons: &[Comparison], alpha: f64) -> Vec<Plot> {
    let panels: Vec<_> =
        comparisons.iter().flat_map(|c| c.samples.iter().map(move |&sample| (c, sample))).collect();
    let zips: Vec<_> = panels.iter().copied().filter(|(_, s)| !s.intervals.is_empty()).collect();
    let plot = |panels: &[(&Comparison, &Sample)], draw: Draw| {
        let columns = columns(panels.len(), panels[0].0.samples.len());
        let panel =
            |&(Comparison { cell, samples, one_scale }, sample): &(&Comparison, &Sample)| {
                let title =
                    printable_line(&sample.name) + if cell.is_empty() { "" } else { ": " } + cell;
                let peers = if *one_scale { &samples[..] } else { &[sample] };
                draw(sample, peers, PAGE_WIDTH / columns.max(2) as f64, title)
            };
        Plot::new(&[], columns > 1, columns, panels.iter().map(panel).collect())
    };
    let truths = panels.iter().any(|(_, sample)| sample.truth.is_some());
    let histograms = Plot {
        title: "Histograms".into(),
        caption: if truths { "The dashed line is the truth." } else { "" }.into(),
        ..plot(&panels, &histogram)
    };
    let zips = (!zips.is_empty()).then(|| Plot {
        title: "Zip plots".into(),
        caption: "Intervals, less the truth, by the percentile of their distance from it. \
                  With nominal coverage, the misses begin at the dashed line."
            .into(),
        legend: vec![(canvas::swatch(0), "covers".into()), (canvas::swatch(1), "misses".into())],
        ..plot(&zips, &|sample, peers, width, title| zip(sample, peers, alpha, width).finish(title))
    });
    [histograms].into_iter().chain(zips).collect()
}

fn histogram(sample: &Sample, peers: &[&Sample], width: f64, title: String) -> Panel {
    let [low, high] = bulk(sample.values.clone());
    let inside: Vec<_> = sample.values.iter().filter(|x| (low..=high).contains(x)).collect();
    // Whole numbers get whole bins, or some bins would hold more of them than others.
    let whole = high.abs().max(low.abs()) < 1e12 && inside.iter().all(|x| x.fract() == 0.0);
    let bins = (inside.len().isqrt() + 1).min(MOST_BINS);
    let (start, step) = match whole {
        true => (low - 0.5, ((high - low + 1.0) / MOST_BINS as f64).ceil()),
        false if low < high => (low, high / bins as f64 - low / bins as f64),
        false => (low - 0.005 * low.abs(), 0.01 * low.abs()),
    };
    let mut counts = vec![0.0; if whole { MOST_BINS } else { bins }];
    for &x in &inside {
        let bin = (((x - start) / step) as usize).min(counts.len() - 1);
        counts[bin] += 1.0;
    }
    counts.truncate(counts.iter().rposition(|&count| count > 0.0).map_or(0, |last| last + 1));
    let edge = |bin: usize| start + step * bin as f64;
    let others = peers.iter().flat_map(|peer| bulk(peer.values.clone()));
    let across = Scale::holding(others.chain([edge(0), edge(counts.len())]).chain(sample.truth));
    let up = Scale { low: 0.0, high: counts.iter().copied().fold(1.0, f64::max) };

    let mut canvas = Canvas::new(width, (70.0 + width / 4.0).round(), 14.0, TICK_LINE);
    canvas.horizontal(across, None);
    let mut bars = Path::default();
    for (bin, &count) in counts.iter().enumerate().filter(|&(_, &count)| count > 0.0) {
        let sides = [edge(bin), edge(bin + 1)].map(|x| canvas.x(across, x));
        bars.rectangle(sides, [canvas.bottom, canvas.y(up, count).min(canvas.bottom - 1.0)]);
    }
    canvas.draw_series(0, "bins", &bars);
    if let Some(x) = sample.truth.map(|truth| canvas.x(across, truth)) {
        canvas.line("nominal", [x, x], [canvas.top, canvas.bottom]);
    }
    canvas.finish(match sample.values.len() - inside.len() {
        0 => title,
        outside => format!("{title} ({} off the scale)", text::grouped(outside as u64)),
    })
}

fn zip(sample: &Sample, peers: &[&Sample], alpha: f64, width: f64) -> Canvas {
    let mut intervals = sample.intervals.clone();
    let rank = |interval: &Interval| (!interval.covers(), interval.distance());
    intervals.sort_by(|a, b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)));
    let reach = |peer: &&Sample| {
        let ends = |end: fn(&Interval) -> f64| bulk(peer.intervals.iter().map(end).collect());
        [ends(|interval| interval.lower)[0], 0.0, ends(|interval| interval.upper)[1]]
    };
    let across = Scale::holding(peers.iter().flat_map(reach));
    let up = Scale { low: 0.0, high: 100.0 };

    let size = [width, (130.0 + width / 4.0).round()];
    let mut canvas = Canvas::with_vertical(size, TICK_LINE, up, None);
    canvas.horizontal(across, None);
    let mut paths = <[Path; 2]>::default();
    let centile = |rank: usize| canvas.y(up, 100.0 * rank as f64 / intervals.len() as f64);
    for (rank, interval) in intervals.iter().enumerate() {
        let sides = [interval.lower, interval.upper].map(|x| canvas.x(across, x));
        paths[usize::from(!interval.covers())].rectangle(sides, [centile(rank), centile(rank + 1)]);
    }
    paths.iter().enumerate().for_each(|(series, path)| canvas.draw_series(series, "bins", path));
    let (x, y) = (canvas.x(across, 0.0), canvas.y(up, 100.0 * (1.0 - alpha)));
    canvas.line("axis", [x, x], [canvas.top, canvas.bottom]);
    canvas.line("nominal", [canvas.left, canvas.right], [y, y]);
    canvas
}

/// The range of the finite `values`, less any far outliers.
fn bulk(mut values: Vec<f64>) -> [f64; 2] {
    values.retain(|value| value.is_finite());
    values.sort_by(f64::total_cmp);
    let Some(last) = values.len().checked_sub(1) else { return [0.0; 2] };
    let (low, high) = (values[last / 4], values[last - last / 4]);
    let reach = if low < high { TAIL * (high - low) } else { f64::INFINITY };
    values.retain(|value| (low - reach..=high + reach).contains(value));
    [values[0], values[values.len() - 1]]
}
