//! The vector core: a model is a [`Kernel`] that computes one replicate in each lane.
//!
//! See [`replicarlo_common::lanes`] for the vector type and how to write code against it.

mod draws;
mod driver;
mod elementary;
mod origin;
mod probe;
#[cfg(test)]
mod tests;

pub(crate) use self::draws::{Draws, box_muller};
pub(crate) use self::driver::{Kernel, Row, into_model};
pub(crate) use self::elementary::{exp, ln};
pub use self::probe::draws_alone;
