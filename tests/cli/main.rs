//! End-to-end tests: real processes, sockets and stores.

mod bad_input;
mod commands;
mod connections;
mod experiments;
mod faults;
mod files;
mod formulas;
mod impostor;
mod invariance;
mod manual;
mod resume;
mod revisions;
mod save;
mod security;
mod shards;
mod sharing;
mod store;
#[path = "../support/mod.rs"]
mod support;
mod untrusted;
mod watching;
