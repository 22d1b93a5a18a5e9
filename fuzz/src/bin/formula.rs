//! Any expressions are either refused with a problem, or give a model whose lanes are independent.
#![no_main]

use std::time::{Duration, Instant};

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Summary;
use replicarlo_models::Cell;

const ABOVE: &str = r#"
replicates = 10
seed = 1
[model]
kind = "formula"
[parameters]
n = 6
S = [[2, 0.5, 0], [0.5, 3, -1], [0, -1, 1]]
weights = [0.5, -1.25, 2]
named = { a = 1.5, b = -2, c = 4 }
shape = "skewed"
[data]
x = "rnorm(n)"
y = "rpois(n, 1)"
gaps = "ifelse(x > 1, NA, y)"
flags = "y > 0"
g = "rep(1:3, 2)"
X = "cbind(x, y, 1)"
[methods]
"#;

// Each line of the input is a method, called a, b, c or d.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let entry = |(line, name): (&str, char)| format!("{name} = '''{line}'''\n");
    let entries: String = text.lines().zip('a'..='d').map(entry).collect();
    let source = Source::from_text("e.toml", &format!("{ABOVE}{entries}"));
    let Ok(experiment) = Experiment::parse(source) else { return };
    let started = Instant::now();
    let Ok(cell) = Cell::prepare(&experiment, 0) else { return };
    // A valid replicate may take minutes, so only those that are surely small are computed.
    let mut numbers =
        text.split(|c: char| !c.is_ascii_alphanumeric()).filter_map(|n| n.parse().ok());
    let is_small = numbers.all(|n: f64| n <= 30.0 || !n.is_finite()) && !text.contains(['^', '*']);
    let Some(model) = cell.model() else { return };
    if is_small && started.elapsed() < Duration::from_millis(20) {
        let rows = |first: u64| {
            let mut rows = Rows::blank(model.outcomes(), first, (4 - first) as usize);
            let checkpoint = model.streams().checkpoint(first);
            model.simulator(&checkpoint).expect("its own checkpoint").fill(&mut rows);
            rows
        };
        let all = rows(0);
        assert!(all.slice(3..4).encode() == rows(3).encode(), "a lane depends on its neighbours");
        Summary::of(&all);
        model.data(&model.streams().checkpoint(0)).expect("its own checkpoint");
    }
});
