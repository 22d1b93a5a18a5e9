//! The vector core: a model is a [`Kernel`] that computes one replicate in each lane.
//!
//! See [`replicarlo_numerics::lanes`] for the vector type and how to write code against it.

mod draws_alone;
mod driver;
mod origin;

pub(crate) use replicarlo_numerics::draws::{Draws, box_muller};
pub(crate) use replicarlo_numerics::elementary::{exp, ln};

pub use self::draws_alone::draws_alone;
pub(crate) use self::driver::{Kernel, Row, first_lane, into_model};
