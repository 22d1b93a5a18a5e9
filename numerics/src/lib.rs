//! The arithmetic of Replicarlo, in an order of operations that is the same on every CPU.
//!
//! [`lanes`] holds several replicates in one vector. [`stream`] finds where a replicate's random
//! numbers begin, and [`draws`] produces them. Nothing here knows of experiments.

pub mod algebra;
pub mod distribution;
pub mod draws;
pub mod elementary;
pub mod lanes;
mod malformed;
pub mod math;
pub mod probability;
pub mod sampling;
pub mod stream;
#[cfg(test)]
mod testing;

pub use self::malformed::Malformed;
