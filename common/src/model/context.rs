//! What one cell's model is built from.

use super::Declaration;
use crate::experiment::{Experiment, Keys};
use crate::{Hasher, Problem};

/// What a model is built from, and where it records what it found. A model must refuse keys that
/// it does not know, and add to `identity` every resolved value that can change a row.
pub struct Context<'a> {
    /// The experiment.
    pub experiment: &'a Experiment,
    /// The cell's number.
    pub cell: usize,
    /// The `[model]` section, with this cell's levels in place.
    pub keys: Keys<'a>,
    /// The revision of the kind's numerics whose bits are wanted.
    pub revision: u32,
    /// The stream index of replicate 0.
    pub first_stream: u64,
    /// Already holds the revision, kind, seed, generator, alpha and first stream.
    pub identity: Hasher,
    /// What the user should know about this cell.
    pub notices: Vec<String>,
    /// What [`Self::supports`] was told, by name.
    pub support: Vec<(String, Result<(), Problem>)>,
}

/// Why a method or test cannot be computed in a cell.
#[derive(Debug, Clone)]
pub struct Unsupported {
    /// The key at fault.
    pub key: &'static str,
    /// What it needs, to follow the word "needs": `m > n, but m = 3`.
    pub need: String,
    /// What would mend it.
    pub remedy: String,
}

impl<'a> Context<'a> {
    /// For the cell numbered `cell` of an experiment of this `kind`.
    pub fn new(
        experiment: &'a Experiment,
        cell: usize,
        kind: &Declaration,
    ) -> Result<Self, Problem> {
        let (settings, keys) = (experiment.settings(), experiment.model(cell));
        let revision = experiment.revision().unwrap_or(kind.newest_revision());
        if !kind.revisions.contains(&revision) {
            let message = format!("this Replicarlo lacks revision {revision} of `{}`", kind.name);
            return Err(keys.problem("kind", message, "install a newer version"));
        }
        let first_stream = settings.first_stream(cell);
        let mut identity = Hasher::new("cell");
        identity.integer(revision.into()).text(kind.name).integer(settings.seed);
        identity.text(settings.generator.name()).float(settings.alpha).integer(first_stream);
        let (notices, support) = Default::default();
        Ok(Self { experiment, cell, keys, revision, first_stream, identity, notices, support })
    }

    /// Whether the method or test called `name` stays in this cell, given its `conditions`.
    /// One that stays in no cell is an error.
    pub fn supports(&mut self, name: &str, conditions: Result<(), Unsupported>) -> bool {
        let supported = conditions.is_ok();
        let conditions = conditions.map_err(|Unsupported { key, need, remedy }| {
            self.notices.push(format!("`{name}` is left out: it needs {need}"));
            self.keys.problem(key, format!("`{name}` needs {need}"), remedy)
        });
        self.support.push((name.into(), conditions));
        supported
    }
}
