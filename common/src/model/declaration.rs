//! What a kind of model says about itself, so that nothing else has to ask which kind it is.

/// One `kind` of model.
#[derive(Debug)]
pub struct Declaration {
    /// The value of `kind`.
    pub name: &'static str,
    /// The revisions of its numerics that this build computes, oldest first. Equal revisions give
    /// equal bits.
    pub revisions: &'static [u32],
    /// How its runs must be treated.
    pub traits: Traits,
    /// The sections that it reads, beside those that every experiment may have.
    pub sections: &'static [&'static str],
    /// Whether `text`, under `key` in `[model]` or among a cell's levels, is the path of a file
    /// that travels with the experiment.
    pub names_file: fn(key: &str, text: &str) -> bool,
    /// Files that travel with the experiment unasked, if they stand beside it.
    pub companions: &'static [&'static str],
}

/// How the runs of a kind must be treated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Traits {
    /// It runs the user's code, so a machine takes part only if its owner allows that.
    pub runs_foreign_code: bool,
    /// A worker must try it before taking portions, as it may work on one machine and not another.
    pub needs_probe: bool,
    /// Its outcomes are known before any replicate is computed.
    pub knows_outcomes: bool,
    /// Its rows are always stored, as computing them again is slow or may give other bits.
    pub keeps_rows: bool,
    /// The coordinator may compute a disputed portion itself.
    pub may_be_refereed: bool,
    /// A time-out or a crash may rightly make two computations of a replicate differ.
    pub may_be_disturbed: bool,
    /// It computes many replicates at once, so a portion of very few is wasteful.
    pub fills_lanes: bool,
    /// It draws from the experiment's `generator`.
    pub uses_generator: bool,
}

impl Traits {
    /// Of a model that Replicarlo computes itself.
    pub const IN_PROCESS: Self = Self {
        runs_foreign_code: false,
        needs_probe: false,
        knows_outcomes: true,
        keeps_rows: false,
        may_be_refereed: true,
        may_be_disturbed: false,
        fills_lanes: true,
        uses_generator: true,
    };
}

impl Declaration {
    /// The first revision of a [`Traits::IN_PROCESS`] kind that has no sections and no files.
    pub const fn in_process(name: &'static str) -> Self {
        let traits = Traits::IN_PROCESS;
        Self {
            name,
            revisions: &[1],
            traits,
            sections: &[],
            names_file: |_, _| false,
            companions: &[],
        }
    }

    /// The revision of a new run.
    pub fn newest_revision(&self) -> u32 {
        self.revisions.last().copied().unwrap_or_default()
    }
}
