//! Every `kind` of model. A new one needs a line in [`KINDS`], and nothing else outside itself.

use std::path::Path;
use std::sync::{PoisonError, RwLock};

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::model::{Context, Declaration, Model, Traits};
use replicarlo_scripts::model::{self as script, Language};

use crate::{bootstrap, extremes, queue, regression};

const KINDS: &[Registered] = &[
    (&regression::KIND, Build::InProcess(regression::build)),
    (&extremes::KIND, Build::InProcess(extremes::build)),
    (&bootstrap::KIND, Build::InProcess(bootstrap::build)),
    (&queue::KIND, Build::InProcess(queue::build)),
    (&replicarlo_formula::KIND, Build::InProcess(replicarlo_formula::build)),
    (&script::PYTHON, Build::Script(Language::Python)),
    (&script::R, Build::Script(Language::R)),
    (&script::COMMAND, Build::Script(Language::Command)),
];

static TEST_KINDS: RwLock<Vec<Registered>> = RwLock::new(Vec::new());

type Registered = (&'static Declaration, Build);
type BuildModel = fn(&mut Context<'_>) -> Result<Box<dyn Model>, Problem>;

/// How a kind's cells are built.
#[derive(Clone, Copy)]
pub(crate) enum Build {
    InProcess(BuildModel),
    Script(Language),
}

/// Every kind that this build has.
pub fn kinds() -> Vec<&'static Declaration> {
    registered().into_iter().map(|(kind, _)| kind).collect()
}

/// The experiment's kind.
pub fn kind_of(experiment: &Experiment) -> Result<&'static Declaration, Problem> {
    find(experiment).map(|(kind, _)| kind)
}

/// How the experiment's runs must be treated. An unknown kind asks for nothing special, and is
/// refused when a cell is prepared.
pub fn traits(experiment: &Experiment) -> Traits {
    kind_of(experiment).map_or(Traits::IN_PROCESS, |kind| kind.traits)
}

/// Whether the experiment's rows are stored.
pub fn keeps_rows(experiment: &Experiment) -> bool {
    experiment.settings().asks_for_rows() || traits(experiment).keeps_rows
}

/// Reads an experiment and the files that it names.
pub fn read(path: &Path) -> Result<Source, Problem> {
    let kinds = kinds();
    let companions = std::cell::Cell::new(&[][..]);
    let mut source = Source::read_with(path, |name, key, text| {
        let kind = kinds.iter().find(|kind| kind.name.eq_ignore_ascii_case(name.trim()));
        companions.set(kind.map_or(&[][..], |kind| kind.companions));
        kind.is_some_and(|kind| (kind.names_file)(key, text))
    })?;
    for &name in companions.get() {
        if let Ok(bytes) = std::fs::read(path.with_file_name(name)) {
            source.files.insert(name.into(), replicarlo_common::experiment::File::new(bytes));
        }
    }
    Ok(source)
}

/// Adds a kind to this process, in place of any added before under its name.
#[doc(hidden)]
pub fn register_for_tests(kind: &'static Declaration, build: BuildModel) {
    let mut added = TEST_KINDS.write().unwrap_or_else(PoisonError::into_inner);
    added.retain(|(other, _)| other.name != kind.name);
    added.push((kind, Build::InProcess(build)));
}

pub(crate) fn find(experiment: &Experiment) -> Result<Registered, Problem> {
    let choices: Vec<_> = registered().into_iter().map(|entry| (entry.0.name, entry)).collect();
    experiment.section("model").require("kind", "\"regression\"")?.choice(&choices)
}

fn registered() -> Vec<Registered> {
    [KINDS, &TEST_KINDS.read().unwrap_or_else(PoisonError::into_inner)].concat()
}
