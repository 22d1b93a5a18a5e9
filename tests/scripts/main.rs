//! End-to-end tests of users' models. Those of `kind = "command"` need only `/bin/sh`; the others
//! use the `python3` and `Rscript` on `PATH`.

mod batches;
mod cluster;
mod command;
mod examples;
mod honest;
mod methods;
mod models;
mod orphans;
mod plain;
mod python;
mod python_values;
mod r;
mod r_values;
mod stale;
mod state;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod tidy;
