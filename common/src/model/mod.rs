//! What a kind of model and the rest of Replicarlo agree on.
//!
//! A kind says what it is in a [`Declaration`], and builds each cell from a [`Context`]. If it
//! computes in this process, what it builds is a [`Model`].

mod context;
mod declaration;
mod error;
mod simulator;

pub use self::context::{Context, Unsupported};
pub use self::declaration::{Declaration, Traits};
pub use self::error::{ComputeError, Fault};
pub use self::simulator::{Model, Simulator};
