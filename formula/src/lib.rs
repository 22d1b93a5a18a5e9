//! `kind = "formula"`: a user's own model, written as R expressions and computed in lanes.
//!
//! An expression passes through three stages. `syntax` parses it. `check` works out every length
//! for one cell, computes what the cell fixes, and records the rest on a `tape` of whole-vector
//! operations. The tape then runs with a replicate in each lane.
//!
//! A function's signature, shape rule and kernel stand together, in `functions` or `fit`.

mod check;
mod error;
mod failure;
mod fit;
mod functions;
mod model;
mod syntax;
mod tape;
mod value;

pub use self::model::{KIND, build};
