//! Any text is either refused with a problem, or gives cells that can be prepared.
#![no_main]

use replicarlo_common::experiment::{Experiment, File, Source};
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Summary;
use replicarlo_models::{Cell, Kind};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut source = Source::from_text("e.toml", text);
    for name in ["bootstrap-data.csv", "x.csv", "model.py", "model.R"] {
        source.files.insert(name.into(), File::new("x,y\n1,2\n2,7\n4,1\n8,3\n".into()));
    }
    let Ok(experiment) = Experiment::parse(source) else { return };
    if experiment.cells() <= 8 {
        _ = replicarlo_models::check(&experiment, drop);
    }
    let Ok(cell) = Cell::prepare(&experiment, experiment.cells() - 1) else { return };
    let last = experiment.settings().replicates - 1;
    let checkpoint = cell.streams().checkpoint(last);
    // A valid replicate may take minutes, so only those that are surely small are computed.
    // Formulas have a target of their own.
    let small = |field: &replicarlo_common::experiment::Field<'_>| {
        field.number().map_or(true, |x| x <= if field.key() == "factors" { 4.0 } else { 30.0 })
    };
    if let Kind::BuiltIn(model) = cell.kind
        && experiment.top().get("methods").is_none()
        && experiment.model(experiment.cells() - 1).fields().iter().all(small)
    {
        let mut rows = Rows::blank(model.outcomes(), last, 1);
        model.simulator(&checkpoint).expect("its own checkpoint").fill(&mut rows);
        Summary::of(&rows);
    }
});
