//! A caller of the first release's library crates. Nothing here runs: the test is that it compiles.
#![allow(unused, deprecated, irrefutable_let_patterns, non_local_definitions, clippy::all)]

fn any<T>() -> T {
    unreachable!()
}

include!("common.rs");
include!("coordinator.rs");
include!("models.rs");
include!("proto.rs");
include!("report.rs");
include!("worker.rs");
