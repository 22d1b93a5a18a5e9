//! What is made from stores alone: a run's results, and one store from those of its shards.

mod measuring;
pub(crate) mod merge;
pub(crate) mod query;
pub(crate) mod reading;
mod recompute;
mod sharing;
mod thinning;
