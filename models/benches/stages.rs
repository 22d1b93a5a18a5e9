//! Where a regression replicate's time goes on one core, beside that core's arithmetic peak.
//!
//! Run it as `cargo bench -p replicarlo-models --bench stages`. Each time is the least of many
//! short repeats. The linear algebra is the whole kernel less the jump and the normals.

use std::hint::black_box;
use std::time::{Duration, Instant};

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::lanes::{Job, Lanes, Level};
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Summary;
use replicarlo_common::vectorised;
use replicarlo_models::{Cell, Kind, draw_only};

const TIMING_CASE: &str = "terms = 'interactions'\nrho = 0.5\nintervals = false";
const VALIDATION: &str = "factors = 3\nsd = [1, 1, 1, 1, 2, 2, 4, 8]\nrho = 0.9\n\
    methods = ['ols', 'egls', 'egls_rao']\ntests = ['rao', 'cv_ols', 'cv_egls']";

/// A name, n, m, the replicates in a block, and the model's keys.
const WORK: [(&str, usize, usize, usize, [&str; 2]); 6] = [
    ("case 1", 4, 5, 4096, [TIMING_CASE, "factors = 2"]),
    ("case 2", 16, 17, 1024, [TIMING_CASE, "factors = 4"]),
    ("case 3", 32, 33, 512, [TIMING_CASE, "factors = 6\ngenerators = ['F=ABCDE']"]),
    ("validation", 8, 25, 512, [VALIDATION, ""]),
    ("  lognormal", 8, 25, 512, [VALIDATION, "errors = 'lognormal'"]),
    ("n = 256", 256, 257, 16, [TIMING_CASE, "factors = 8"]),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let level = Level::from_environment()?;
    println!("{level}: {:.1} GFLOP/s at peak, in fused multiply-adds\n", level.dispatch(Peak));
    println!("Nanoseconds per replicate:");
    let titles = ["jump", "normals", "(each)", "algebra", "summaries", "total"];
    println!("{:12}{}", "", titles.map(|title| format!("{title:>11}")).concat());
    let jump = least_nanoseconds(|| draw_only(100_000, 0)) / 100_000.0;
    for (name, n, m, block, [shared, own]) in WORK {
        let text = format!(
            "replicates = 1\nseed = 1\n[model]\nkind = 'regression'\nreplications = {m}\n{shared}\n{own}"
        );
        let experiment = Experiment::parse(Source::from_text(name, &text))?;
        let Kind::BuiltIn(model) = Cell::prepare(&experiment, 0)?.kind else { continue };
        let mut simulator = model.simulator(&model.streams().checkpoint(0))?;
        let mut rows = Rows::blank(model.outcomes(), 0, block);

        let drawing = least_nanoseconds(|| draw_only(2 * block, n * m)) / (2 * block) as f64;
        let kernel = least_nanoseconds(|| simulator.fill(&mut rows)) / block as f64;
        let summaries = least_nanoseconds(|| drop(black_box(Summary::of(&rows)))) / block as f64;
        let (normals, algebra, total) = (drawing - jump, kernel - drawing, kernel + summaries);
        let each = normals / (n * m) as f64;
        println!("{name:12}{jump:11.1}{normals:11.1}{each:11.2}{algebra:11.1}{summaries:11.1}{total:11.1}");
    }
    Ok(())
}

fn least_nanoseconds(mut work: impl FnMut()) -> f64 {
    let (began, mut least) = (Instant::now(), Duration::MAX);
    while began.elapsed() < Duration::from_millis(200) {
        let start = Instant::now();
        work();
        least = least.min(start.elapsed());
    }
    least.as_nanos() as f64
}

/// Multiply-adds in enough independent chains to keep every unit busy, in GFLOP/s.
struct Peak;

impl Job for Peak {
    type Output = f64;

    fn run<V: Lanes>(self) -> f64 {
        const CHAINS: usize = 12;
        const STEPS: usize = 100_000;
        let nanoseconds = least_nanoseconds(|| {
            vectorised!(V, {
                let (mut chains, half) = black_box(([V::splat(0.5); CHAINS], V::splat(0.5)));
                for _ in 0..STEPS {
                    for chain in &mut chains {
                        *chain = chain.mul_add(half, half);
                    }
                }
                black_box(chains);
            })
        });
        (2 * CHAINS * STEPS * V::WIDTH) as f64 / nanoseconds
    }
}
