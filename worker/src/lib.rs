//! Thread pool and script runners of Replicarlo.
