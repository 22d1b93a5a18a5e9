//! The built-in models of Replicarlo, and the registry of every kind of model.
//!
//! [`read`] loads an experiment with its files. [`Cell::prepare`] turns one of its grid points
//! into a model that can be simulated, and [`check`] does so for them all.

mod blocks;
mod bootstrap;
mod cell;
mod check;
mod choices;
mod extremes;
mod queue;
mod reference;
mod registry;
mod regression;
mod vector;
mod watched;

pub use replicarlo_common::model::{Model, Simulator};
pub use replicarlo_scripts::model as script;

pub use self::blocks::Blocks;
pub use self::cell::{Cell, Kind};
pub use self::check::check;
pub use self::registry::{keeps_rows, kind_of, kinds, read, register_for_tests, traits};
#[doc(hidden)]
pub use self::vector::draws_alone;
