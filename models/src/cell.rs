//! From an experiment to its cells.

use std::sync::Arc;

use replicarlo_common::experiment::Experiment;
use replicarlo_common::model::{Context, Declaration, Model};
use replicarlo_common::rows::Declared;
use replicarlo_common::{Hash, Problem};
use replicarlo_numerics::stream::Streams;
use replicarlo_scripts::model::Script;

use crate::registry::{self, Build};

/// One grid point, ready to simulate.
pub struct Cell {
    /// A hash of all that can change the cell's rows, and of nothing else.
    pub id: Hash,
    /// What computes the rows.
    pub kind: Kind,
    /// What the user should know, such as a method left out.
    pub notices: Vec<String>,
    /// The revision of its kind's numerics.
    pub revision: u32,
    pub(crate) support: Vec<(String, Result<(), Problem>)>,
}

/// What computes a cell's rows.
pub enum Kind {
    /// A model that Replicarlo computes itself.
    BuiltIn(Box<dyn Model>),
    /// A user's function, which a worker runs in an interpreter.
    Script(Box<Script>),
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

    /// The outcomes of each replicate, if they are known beforehand.
    pub fn outcomes(&self) -> Option<&[Declared]> {
        self.model().map(Model::outcomes)
    }

    /// The model, if it can be computed in this process.
    pub fn model(&self) -> Option<&dyn Model> {
        match &self.kind {
            Kind::BuiltIn(model) => Some(&**model),
            Kind::Script(_) => None,
        }
    }

    /// Replicates are computed in whole batches of this many, so portions should not split one.
    pub fn batch(&self) -> u64 {
        match &self.kind {
            Kind::BuiltIn(_) => 1,
            Kind::Script(script) => script.call_size(),
        }
    }

    /// Whether a replicate is promised to give the same bits every time.
    pub fn is_reproducible(&self) -> bool {
        match &self.kind {
            Kind::BuiltIn(_) => true,
            Kind::Script(script) => script.reproducible,
        }
    }

    fn read(experiment: &Experiment, cell: usize) -> Result<Self, Problem> {
        let (declaration, build) = registry::find(experiment)?;
        check_sections(experiment, declaration)?;
        let mut context = Context::new(experiment, cell, declaration)?;
        let kind = match build {
            Build::InProcess(build) => Kind::BuiltIn(build(&mut context)?),
            Build::Script(language) => {
                Kind::Script(Box::new(Script::build(&mut context, language)?))
            }
        };
        let Context { identity, notices, revision, support, .. } = context;
        Ok(Self { id: identity.finish(), kind, notices, revision, support })
    }
}

fn check_sections(experiment: &Experiment, kind: &Declaration) -> Result<(), Problem> {
    for section in experiment.top().fields() {
        let name = section.key();
        if kind.sections.contains(&name) {
            section.table()?;
            continue;
        }
        let owners = registry::kinds().into_iter().filter(|other| other.sections.contains(&name));
        let owners: Vec<_> = owners.map(|owner| format!("`{}`", owner.name)).collect();
        if !owners.is_empty() {
            let message = format!("[{name}] is for {}, not `{}`", owners.join(", "), kind.name);
            return Err(section.problem(message, "put these keys under [model], or remove them"));
        }
    }
    experiment.allow_sections(kind.sections)
}
