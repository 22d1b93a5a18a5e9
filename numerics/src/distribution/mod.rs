//! Critical values of the normal, t and F distributions.
//!
//! Intervals and tests are built from these, so they enter the results' bits. They use only IEEE
//! arithmetic and `libm`, which give the same answer on every CPU, and every loop is bounded.
//!
//! Each function takes the probability of the *upper* tail, which stays exact where one minus it
//! would round to 1. A probability outside [0, 1], or degrees of freedom that are not positive,
//! give NaN.

mod fisher;
mod normal;
mod student;
#[cfg(test)]
mod tests;

pub use fisher::f_critical;
pub use normal::normal_critical;
pub use student::t_critical;
