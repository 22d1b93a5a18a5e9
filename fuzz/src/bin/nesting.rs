//! No nesting overflows the stack, in an experiment or in the expressions that it holds.
//!
//! A fuzzer's inputs are too short to nest deeply, so an input here is a recipe: its pieces are
//! parted by `~`, and every second one is repeated.
#![no_main]

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_models::Cell;

/// Within the TOML library's own limit, and far beyond any stack.
const REPEATS: [usize; 2] = [75, 20_000];
const MOST_BYTES: usize = 200_000;
/// What Tokio gives the threads on which a coordinator reads a submission.
const STACK_BYTES: usize = 2 << 20;

libfuzzer_sys::fuzz_target!(|recipe: &str| {
    for repeats in REPEATS {
        let repeats = repeats.min(
            MOST_BYTES / (1 + recipe.split('~').skip(1).step_by(2).map(str::len).sum::<usize>()),
        );
        let pieces = recipe.split('~').zip([1, repeats].into_iter().cycle());
        let text: String = pieces.map(|(piece, times)| piece.repeat(times)).collect();
        let read = move || {
            if let Ok(experiment) = Experiment::parse(Source::from_text("e.toml", &text)) {
                _ = (experiment.describe(0), Cell::prepare(&experiment, 0));
            }
        };
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(read).unwrap().join().unwrap();
    }
});
