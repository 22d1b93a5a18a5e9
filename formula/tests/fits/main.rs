//! Fits and tests: against R, against closed forms, and lane against lane.

mod cases;
mod closed_forms;
mod input;
mod judge;
mod lanes;
mod long;
mod study;
