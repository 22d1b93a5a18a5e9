//! Experiments, streams and mergeable summaries of Replicarlo.

pub mod distribution;
