//! End-to-end tests of users' models. Those of `kind = "command"` need only `/bin/sh`; the others
//! use the `python3` and `Rscript` on `PATH`.

mod batches;
mod cluster;
mod command;
mod examples;
mod methods;
mod models;
mod orphans;
mod python;
mod python_values;
mod r;
mod r_values;
#[path = "../support/mod.rs"]
mod support;
mod tidy;
