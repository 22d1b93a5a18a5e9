//! Formula models, from the text of an experiment to its rows.

mod agreement;
mod bits;
mod failures;
mod judge;
mod mistakes;
mod outcomes;
mod random;
mod streams;
mod studies;
mod support;
mod sweeps;
