//! End-to-end tests: real processes, sockets and stores.

mod bad_input;
mod commands;
mod experiments;
mod faults;
mod impostor;
mod invariance;
mod manual;
mod resume;
mod security;
mod shards;
mod store;
#[path = "../support/mod.rs"]
mod support;
mod untrusted;
