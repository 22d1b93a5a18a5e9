//! Experiments, streams and mergeable summaries of Replicarlo.
//!
//! Data flows one way: [`experiment`] -> cells -> [`portion`]s -> [`rows`] -> [`summary`] ->
//! [`measure`]s -> [`results`].

mod codec;
pub mod experiment;
mod identity;
pub mod label;
pub mod limits;
pub mod measure;
mod memo;
pub mod model;
pub mod portion;
mod problem;
pub mod provenance;
pub mod results;
pub mod rows;
pub mod stop;
pub mod summary;
pub mod table;
pub mod text;

pub use replicarlo_numerics::{Malformed, distribution, lanes, stream, vectorised};

pub use self::identity::{Hash, Hasher};
pub use self::problem::Problem;

/// The revision of every kind in version 0.1.0. Each [`model::Declaration`] lists its own.
pub const NUMERICS: u32 = 1;
