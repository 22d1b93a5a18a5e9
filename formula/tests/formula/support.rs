//! Builds and runs a model as the engine does.

use std::ops::Range;

use replicarlo_common::experiment::{Experiment, File, Source};
use replicarlo_common::model::{Context, Model};
use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Problem};
use serde_json::Value;

const PILOT: &str = "dose,response,site,treated,note\n\
                     1,2.5,north,TRUE,a\n2,NA,south,FALSE,7\n4,3.5,north,TRUE,?\n8,6,East,TRUE,\n";

pub(crate) struct Cell {
    pub(crate) model: Box<dyn Model>,
    pub(crate) identity: Hash,
    pub(crate) notices: Vec<String>,
}

/// The first cell of a whole experiment, which may name `pilot.csv`.
pub(crate) fn prepare(text: &str) -> Result<Cell, Problem> {
    let mut source = Source::from_text("study.toml", text);
    source.files.insert("pilot.csv".into(), File::new(PILOT.into()));
    let experiment = Experiment::parse(source)?;
    let mut context = Context::new(&experiment, 0, &replicarlo_formula::KIND)?;
    let model = replicarlo_formula::build(&mut context)?;
    context.support.into_iter().try_for_each(|(_, conditions)| conditions)?;
    Ok(Cell { model, identity: context.identity.finish(), notices: context.notices })
}

/// The cell with seed 1 and these `sections`, which follow `kind` under `[model]`, from line 5.
pub(crate) fn try_cell(sections: &str) -> Result<Cell, Problem> {
    prepare(&format!("replicates = 1000\nseed = 1\n[model]\nkind = 'formula'\n{sections}"))
}

pub(crate) fn cell(sections: &str) -> Cell {
    try_cell(sections).unwrap_or_else(|problem| panic!("{problem}"))
}

pub(crate) fn example(name: &str) -> Cell {
    let path = format!("{}/../examples/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    prepare(&std::fs::read_to_string(path).unwrap()).unwrap_or_else(|problem| panic!("{problem}"))
}

impl Cell {
    pub(crate) fn rows(&self, range: Range<u64>) -> Rows {
        let mut rows = self.blank(range.clone());
        let checkpoint = self.model.streams().checkpoint(range.start);
        self.model.simulator(&checkpoint).unwrap().fill(&mut rows);
        rows
    }

    pub(crate) fn blank(&self, range: Range<u64>) -> Rows {
        Rows::blank(self.model.outcomes(), range.start, (range.end - range.start) as usize)
    }

    pub(crate) fn data(&self, replicate: u64) -> Value {
        self.model.data(&self.model.streams().checkpoint(replicate)).unwrap()
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.model.outcomes().iter().map(|outcome| &*outcome.name).collect()
    }
}

/// The numbers in a value of `replay`, with a matrix by rows.
pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(elements) => elements.iter().flat_map(numbers).collect(),
        Value::Bool(flag) => vec![f64::from(*flag)],
        Value::String(infinity) => vec![infinity.parse().unwrap()],
        other => vec![other.as_f64().unwrap_or(f64::NAN)],
    }
}

pub(crate) fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}
