//! Experiments, streams and mergeable summaries of Replicarlo.
