//! The vector core: a model is a [`Kernel`] that computes one replicate in each lane.
//!
//! See [`replicarlo_common::lanes`] for the vector type and how to write code against it.

mod draws;
mod draws_alone;
mod driver;
mod elementary;
mod origin;
#[cfg(test)]
mod tests;

pub(crate) use self::draws::{Draws, box_muller};
pub use self::draws_alone::draws_alone;
pub(crate) use self::driver::{Kernel, Row, first_lane, into_model};
pub(crate) use self::elementary::{exp, ln};
