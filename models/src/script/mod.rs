//! Users' models: the keys of `kind = "python"`, `"r"` and `"command"`.

use std::sync::Arc;

use replicarlo_common::Problem;
use replicarlo_common::stream::Streams;

use crate::cell::Context;

/// What a user's model is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// A Python function.
    Python,
    /// An R function.
    R,
    /// Any program that speaks the script protocol.
    Command,
}

impl Language {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("python", Self::Python), ("r", Self::R), ("command", Self::Command)];
}

/// One cell of a user's model.
#[derive(Debug)]
pub struct Script {
    /// Whether a replicate is promised to give the same bits every time.
    pub reproducible: bool,
    streams: Arc<dyn Streams>,
}

impl Script {
    pub(crate) fn streams(&self) -> Arc<dyn Streams> {
        self.streams.clone()
    }
}

pub(crate) fn build(context: &mut Context<'_>, language: Language) -> Result<Script, Problem> {
    let message = format!("{language:?} models cannot be run");
    Err(context.keys.problem("kind", message, "choose a built-in kind"))
}
