//! From an experiment to its cells.

use std::collections::BTreeMap;
use std::sync::Arc;

use replicarlo_common::experiment::{Experiment, Keys};
use replicarlo_common::{Hash, Hasher, NUMERICS, Problem};
use replicarlo_numerics::stream::Streams;

use crate::script::{self, Language, Script};
use crate::watched::Watched;
use crate::{BUILT_IN, Model};

/// One grid point, ready to simulate.
pub struct Cell {
    /// A hash of all that can change the cell's rows, and of nothing else.
    pub id: Hash,
    /// What computes the rows.
    pub kind: Kind,
    /// What the user should know, such as a method left out.
    pub notices: Vec<String>,
    support: Vec<(&'static str, Result<(), Problem>)>,
}

/// What computes a cell's rows.
pub enum Kind {
    /// A model of this crate.
    BuiltIn(Box<dyn Model>),
    /// A user's function, which a worker runs in an interpreter.
    Script(Box<Script>),
}

/// Reads a built-in model's keys. It must refuse unknown ones, and add to the context's identity
/// every resolved value that can change a row.
pub(crate) type Build = fn(&mut Context<'_>) -> Result<Box<dyn Model>, Problem>;

/// What a model is built from, and where it records what it found.
pub(crate) struct Context<'a> {
    pub(crate) experiment: &'a Experiment,
    pub(crate) cell: usize,
    /// The `[model]` section, with this cell's grid levels in place.
    pub(crate) keys: Keys<'a>,
    /// The stream index of replicate 0.
    pub(crate) first_stream: u64,
    /// Already holds the numerics, kind, seed, generator, alpha and first stream.
    pub(crate) identity: Hasher,
    pub(crate) notices: Vec<String>,
    support: Vec<(&'static str, Result<(), Problem>)>,
}

impl Context<'_> {
    /// Whether the method or test called `name` stays in this cell, given its `conditions`.
    /// One that stays in no cell is an error.
    pub(crate) fn supports(&mut self, name: &'static str, conditions: Result<(), Problem>) -> bool {
        if let Err(problem) = &conditions {
            let why = problem.message.replacen(&format!("`{name}`"), "it", 1);
            self.notices.push(format!("`{name}` is left out: {why}"));
        }
        let supported = conditions.is_ok();
        self.support.push((name, conditions));
        supported
    }
}

#[derive(Clone, Copy)]
enum Choice {
    BuiltIn(Build),
    Script(Language),
}

impl Cell {
    /// Reads the model's keys for the cell numbered `index`.
    pub fn prepare(experiment: &Experiment, index: usize) -> Result<Self, Problem> {
        Self::read(experiment, index).map_err(|mut problem| {
            if experiment.cells() > 1 {
                problem.message += &format!(", in {}", experiment.describe(index));
            }
            problem
        })
    }

    /// Where each replicate's draws begin.
    pub fn streams(&self) -> Arc<dyn Streams> {
        match &self.kind {
            Kind::BuiltIn(model) => model.streams(),
            Kind::Script(script) => script.streams(),
        }
    }

    fn read(experiment: &Experiment, cell: usize) -> Result<Self, Problem> {
        let (settings, keys) = (experiment.settings(), experiment.model(cell));
        let built_in = BUILT_IN.iter().map(|&(name, build)| (name, (name, Choice::BuiltIn(build))));
        let scripts = Language::NAMES.map(|(name, l)| (name, (name, Choice::Script(l))));
        let kinds: Vec<_> = built_in.chain(scripts).collect();
        let (name, choice) = keys.require("kind", "\"regression\"")?.choice(&kinds)?;

        let first_stream = settings.first_stream(cell);
        let mut identity = Hasher::new("cell");
        identity.integer(NUMERICS.into()).text(name).integer(settings.seed);
        identity.text(settings.generator.name()).float(settings.alpha).integer(first_stream);
        let (notices, support) = Default::default();
        let mut context =
            Context { experiment, cell, keys, first_stream, identity, notices, support };
        let kind = match (choice, experiment.top().get("parameters")) {
            (Choice::Script(language), _) => {
                Kind::Script(Box::new(script::build(&mut context, language)?))
            }
            (Choice::BuiltIn(build), None) => Kind::BuiltIn(build(&mut context)?),
            (Choice::BuiltIn(_), Some(section)) => {
                let message = format!("[parameters] is for scripts, and `{name}` is built in");
                return Err(section.problem(message, "put these keys under [model]"));
            }
        };
        let Context { identity, notices, support, .. } = context;
        Ok(Self { id: identity.finish(), kind, notices, support })
    }
}

/// Prepares every cell in turn, keeping of each what `keep` takes, and makes the checks that
/// span cells.
pub fn check<T>(
    experiment: &Experiment,
    mut keep: impl FnMut(Cell) -> T,
) -> Result<Vec<T>, Problem> {
    let mut support = BTreeMap::new();
    let mut watched = Watched::default();
    let mut kept = Vec::with_capacity(experiment.cells());
    for index in 0..experiment.cells() {
        let mut cell = Cell::prepare(experiment, index)?;
        for (name, conditions) in cell.support.drain(..) {
            if conditions.is_ok() || !support.contains_key(name) {
                support.insert(name, conditions);
            }
        }
        watched.look_in(&mut cell, experiment);
        kept.push(keep(cell));
    }
    support.into_values().collect::<Result<(), _>>()?;
    watched.check(experiment)?;
    Ok(kept)
}
