//! The few SVG shapes that plots are made of.

use askama::filters::{Html, escape};

use super::scale::Scale;
use super::{Panel, Point};
use crate::text;

/// The width of a typical character at the style sheet's 11 pixels.
pub(super) const CHARACTER: f64 = 6.4;
/// The space below a frame that its ticks' labels take.
pub(super) const TICK_LINE: f64 = 20.0;

/// Each series has its own shape as well as its own colour, for print in grey.
const MARKERS: [&str; 8] = [
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m0-3.7l3.5 6.2h-7z",
    "m-2.7-2.7h5.4v5.4h-5.4z",
    "m0-3.8l3.8 3.8-3.8 3.8-3.8-3.8z",
    "m0 3.7l3.5-6.2h-7z",
    "m-3.6-1.1h2.5v-2.5h2.2v2.5h2.5v2.2h-2.5v2.5h-2.2v-2.5h-2.5z",
    "m3.7 0l-6.2 3.5v-7z",
    "m-3.7 0l6.2 3.5v-7z",
];

/// An SVG with one frame, in which the data are drawn.
pub(super) struct Canvas {
    svg: String,
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) top: f64,
    pub(super) bottom: f64,
}

/// SVG path data.
#[derive(Default)]
pub(super) struct Path(String);

impl Path {
    pub(super) fn move_to(&mut self, x: f64, y: f64) -> &mut Self {
        self.0 += &format!("M{x:.1} {y:.1}");
        self
    }

    pub(super) fn line_to(&mut self, x: f64, y: f64) -> &mut Self {
        self.0 += &format!("L{x:.1} {y:.1}");
        self
    }

    pub(super) fn rectangle(&mut self, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) -> &mut Self {
        self.0 += &format!("M{x0:.1} {y0:.1}H{x1:.1}V{y1:.1}H{x0:.1}z");
        self
    }

    pub(super) fn marker(&mut self, series: usize, x: f64, y: f64) -> &mut Self {
        self.move_to(x, y).0 += MARKERS[series % MARKERS.len()];
        self
    }
}

impl Canvas {
    /// `left` and `below` are the margins that labels need.
    pub(super) fn new(width: f64, height: f64, left: f64, below: f64) -> Self {
        let svg = format!(r#"<svg viewBox="0 0 {width:.0} {height:.0}" role="img">"#);
        Self { svg, left, right: width - 14.0, top: 6.0, bottom: height - below }
    }

    /// A canvas with `scale` up its side, and the reference across it.
    pub(super) fn with_vertical(
        [width, height]: [f64; 2],
        below: f64,
        scale: Scale,
        reference: Option<Point>,
    ) -> Self {
        let ticks = scale.ticks(((height - below) / 20.0) as usize);
        let left = 10.0 + CHARACTER * text::widest(ticks.iter().map(|(_, label)| label)) as f64;
        let mut canvas = Self::new(width, height, left, below);
        let across = [canvas.left, canvas.right];
        for (value, label) in ticks {
            let y = canvas.y(scale, value);
            canvas.line("grid", across, [y, y]);
            canvas.text("end", left - 5.0, y + 4.0, &label);
        }
        if let Some(Point { value, low, high }) = reference {
            let [y, y0, y1] = [value, low, high].map(|value| canvas.y(scale, value));
            canvas.draw("band", Path::default().rectangle(across, [y0, y1]));
            canvas.line("nominal", across, [y, y]);
        }
        canvas
    }

    /// Draws `scale` along the bottom, and the reference upright.
    pub(super) fn horizontal(&mut self, scale: Scale, reference: Option<Point>) {
        let upright = [self.top, self.bottom];
        let length = self.right - self.left;
        let label = text::widest(scale.ticks((length / 30.0) as usize).iter().map(|(_, l)| l));
        let ticks = scale.ticks((length / (CHARACTER * label as f64 + 10.0).max(30.0)) as usize);
        let ticks: Vec<_> =
            ticks.into_iter().map(|(at, label)| (self.x(scale, at), label)).collect();
        ticks.iter().for_each(|&(x, _)| self.line("grid", [x, x], upright));
        self.label_bottom(&ticks);
        if let Some(Point { value, low, high }) = reference {
            let [x, x0, x1] = [value, low, high].map(|value| self.x(scale, value));
            self.draw("band", Path::default().rectangle([x0, x1], upright));
            self.line("nominal", [x, x], upright);
        }
    }

    /// Draws the bottom axis with those of the ascending `ticks` that have room.
    pub(super) fn label_bottom(&mut self, ticks: &[(f64, String)]) {
        let (bottom, mut free) = (self.bottom, 0.0);
        self.line("axis", [self.left, self.right], [bottom, bottom]);
        for (x, label) in ticks {
            let half = CHARACTER * text::width(label) as f64 / 2.0;
            if x - half >= free {
                self.line("axis", [*x, *x], [bottom, bottom + 3.0]);
                self.text("middle", *x, bottom + 15.0, label);
                free = x + half + 6.0;
            }
        }
    }

    pub(super) fn x(&self, scale: Scale, value: f64) -> f64 {
        self.left + scale.fraction(value) * (self.right - self.left)
    }

    pub(super) fn y(&self, scale: Scale, value: f64) -> f64 {
        self.bottom - scale.fraction(value) * (self.bottom - self.top)
    }

    pub(super) fn draw(&mut self, class: &str, Path(data): &Path) {
        if !data.is_empty() {
            self.svg += &format!(r#"<path class="{class}" d="{data}"/>"#);
        }
    }

    /// Draws `path` in the colour of `series`.
    pub(super) fn draw_series(&mut self, series: usize, class: &str, path: &Path) {
        self.draw(&format!("{class} s{series}"), path);
    }

    pub(super) fn line(&mut self, class: &str, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) {
        self.draw(class, Path::default().move_to(x0, y0).line_to(x1, y1));
    }

    /// The one way in for users' text, which is escaped here.
    pub(super) fn text(&mut self, anchor: &str, x: f64, y: f64, text: &str) {
        let Ok(text) = escape(text, Html);
        self.svg += &format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#);
    }

    pub(super) fn finish(self, title: String) -> Panel {
        // A long title should break between its settings, not within one.
        Panel { title: title.replace(" = ", "\u{a0}=\u{a0}"), svg: self.svg + "</svg>" }
    }
}

/// The marker of `series`, for a legend.
pub(super) fn swatch(series: usize) -> String {
    let mut canvas = Canvas::new(10.0, 10.0, 0.0, 0.0);
    canvas.draw_series(series, "mark", Path::default().marker(series, 5.0, 5.0));
    canvas.finish(String::new()).svg
}
