//! What is made from stores alone: a run's results, and one store from those of its shards.

pub(crate) mod merge;
pub(crate) mod reading;
