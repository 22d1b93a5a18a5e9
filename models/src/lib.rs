//! Vector mathematics and the built-in models of Replicarlo.
//!
//! [`Cell::prepare`] turns one grid point of an experiment into a model that can be simulated,
//! and [`check`] does so for them all.

mod blocks;
mod bootstrap;
mod cell;
mod choices;
mod extremes;
mod model;
mod queue;
mod regression;
pub mod script;
mod vector;
mod watched;

pub use self::blocks::Blocks;
pub use self::cell::{Cell, Kind, check};
pub use self::model::{Model, Simulator};
#[doc(hidden)]
pub use self::vector::draws_alone;

/// Every built-in `kind`, with the function that reads its keys.
const BUILT_IN: &[(&str, cell::Build)] = &[
    ("regression", regression::build),
    ("extremes", extremes::build),
    ("bootstrap", bootstrap::build),
    ("queue", queue::build),
];
