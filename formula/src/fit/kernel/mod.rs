//! The arithmetic of fits, with a replicate in each lane.
//!
//! [`Fitting`] is the one operation that estimates a model. What may differ between methods that
//! share a fit is a further operation on its outputs: [`Sandwich`] and [`Prediction`].

mod basis;
pub(crate) mod columns;
mod cox;
mod family;
mod fitting;
mod glm;
mod newton;
pub(crate) mod order;
mod precision;
mod prediction;
mod risk_sets;
mod rows;
mod sandwich;
mod solver;
mod status;

pub(super) use self::family::Family;
pub(super) use self::fitting::{Estimator, Fitted, Fitting, Variables};
pub(super) use self::prediction::{Prediction, Quantity};
pub(super) use self::risk_sets::TieRule;
pub(super) use self::sandwich::{Meat, Sandwich};
pub(super) use self::status::Status;
