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
use replicarlo_models::{Cell, Kind, draws_alone};

/// Streams are jumped to in bursts, and this many make whole bursts at every level.
const JUMPS: usize = 4096;
const TIMING_CASE: &str = "terms = 'interactions'\nrho = 0.5\nintervals = false";
const VALIDATION: &str = "factors = 3\nsd = [1, 1, 1, 1, 2, 2, 4, 8]\nrho = 0.9\n\
    methods = ['ols', 'egls', 'egls_rao']\ntests = ['rao', 'cv_ols', 'cv_egls']";

/// A name, n, m, the replicates that a worker summarises together, and the model's keys.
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
    let mut draw = draws_alone();
    for (name, n, m, block, [shared, own]) in WORK {
        let text = format!(
            "replicates = 1\nseed = 1\n[model]\nkind = 'regression'\nreplications = {m}\n{shared}\n{own}"
        );
        let experiment = Experiment::parse(Source::from_text(name, &text))?;
        let Kind::BuiltIn(model) = Cell::prepare(&experiment, 0)?.kind else { continue };
        let mut simulator = model.simulator(&model.streams().checkpoint(0))?;
        let mut rows = Rows::blank(model.outcomes(), 0, block);

        let [jump, drawing, kernel, summaries] = least_nanoseconds(|stage| match stage {
            0 => draw(JUMPS, 0),
            1 => draw(block, n * m),
            2 => simulator.fill(&mut rows),
            _ => drop(black_box(Summary::of(&rows))),
        });
        let jump = jump / JUMPS as f64;
        let [drawing, kernel, summaries] = [drawing, kernel, summaries].map(|t| t / block as f64);
        let (normals, algebra, total) = (drawing - jump, kernel - drawing, kernel + summaries);
        let each = normals / (n * m) as f64;
        println!(
            "{name:12}{jump:11.1}{normals:11.1}{each:11.2}{algebra:11.1}{summaries:11.1}{total:11.1}"
        );
    }
    Ok(())
}

/// The stages take turns, so that a disturbance of the machine touches them all alike.
fn least_nanoseconds<const N: usize>(mut work: impl FnMut(usize)) -> [f64; N] {
    let (began, mut least) = (Instant::now(), [Duration::MAX; N]);
    while began.elapsed() < Duration::from_secs(1) {
        for (stage, least) in least.iter_mut().enumerate() {
            let start = Instant::now();
            work(stage);
            *least = start.elapsed().min(*least);
        }
    }
    least.map(|time| time.as_nanos() as f64)
}

/// Multiply-adds in enough independent chains to keep every unit busy, in GFLOP/s.
struct Peak;

impl Job for Peak {
    type Output = f64;

    fn run<V: Lanes>(self) -> f64 {
        const CHAINS: usize = 12;
        const STEPS: usize = 100_000;
        let [nanoseconds] = least_nanoseconds(|_| {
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
