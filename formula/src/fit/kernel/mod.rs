//! The arithmetic of fits, with a replicate in each lane.
//!
//! `fitting` records the operations that estimate a model: `least_squares`, `glm` or `cox`. Long
//! data go through them in blocks, with the help of `compression` and `expansion`. What may differ
//! between methods that share a fit is a further operation on its outputs: [`Sandwich`] and
//! [`Prediction`].

mod basis;
mod clusters;
pub(crate) mod columns;
mod compression;
mod cox;
mod expansion;
mod family;
mod fitting;
mod glm;
mod least_squares;
mod network;
mod newton;
pub(crate) mod order;
mod outputs;
mod precision;
mod prediction;
mod products;
mod risk_sets;
mod rows;
mod runs;
mod sandwich;
mod status;
mod ties;
mod variables;
mod weights;

pub(super) use self::clusters::FixedClusters;
pub(super) use self::family::Family;
pub(super) use self::fitting::{Estimator, record};
pub(super) use self::outputs::Fitted;
pub(super) use self::prediction::{Prediction, Quantity};
pub(super) use self::risk_sets::TieRule;
pub(super) use self::sandwich::{Meat, Sandwich};
pub(super) use self::status::Status;
pub(super) use self::variables::Variables;
