//! Users' models in Python, R or any other language.
//!
//! [`model`] reads their keys into a [`model::Script`]. A [`Runner`] computes its replicates in an
//! interpreter, and [`probe`] tries it before a worker takes portions.

pub mod model;
mod request;
mod runner;

pub use self::request::Request;
pub use self::runner::carry_over::CarryOver;
pub use self::runner::launch::Interpreters;
pub use self::runner::probe::{Probed, inspect, probe};
pub use self::runner::streams::{generator, method_setups, setup};
pub use self::runner::{Outcomes, Runner, fuzz_script_protocol};
