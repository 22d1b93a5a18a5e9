//! What a model that computes in this process offers.

use std::sync::Arc;

use crate::Malformed;
use crate::label::Labels;
use crate::measure::Critical;
use crate::rows::{Declared, Rows};
use replicarlo_numerics::stream::{Checkpoint, Streams};

/// One cell of such a model.
pub trait Model: Send + Sync {
    /// The outcomes of each replicate.
    fn outcomes(&self) -> &[Declared];

    /// The method, term and role of those of them that have any.
    fn labels(&self) -> Labels {
        Labels::new()
    }

    /// How to read the outcome called `test` at the level `alpha`, if it is a test that gives no
    /// p-value.
    fn critical(&self, _test: &str, _alpha: f64) -> Option<Critical> {
        None
    }

    /// Where each replicate's draws begin. It holds nothing large, so it may outlive the model.
    fn streams(&self) -> Arc<dyn Streams>;

    /// Starts at the replicate whose state is `checkpoint`, which may have come from a peer.
    fn simulator(&self, checkpoint: &Checkpoint) -> Result<Box<dyn Simulator + '_>, Malformed>;

    /// What the replicate at `checkpoint` draws, for `replay`.
    fn data(&self, checkpoint: &Checkpoint) -> Result<serde_json::Value, Malformed>;
}

/// Computes consecutive replicates on one thread, and owns the scratch space for that.
pub trait Simulator {
    /// Overwrites `rows`, made by [`Rows::blank`] from [`Model::outcomes`], with the next
    /// `rows.len` replicates. Any length will do; multiples of 16 waste no lanes.
    fn fill(&mut self, rows: &mut Rows);
}
