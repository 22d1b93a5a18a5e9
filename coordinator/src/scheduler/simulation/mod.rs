//! Drives the real scheduler through a seeded world of faults, on a virtual clock.
//!
//! Messages are lost, late and duplicated; workers crash, freeze, leave and lie; the coordinator
//! crashes between a result and its commit; users cancel, resubmit and extend. The invariants are
//! checked after every step, and every run must complete with the digest of a plain loop.
//!
//! `REPLICARLO_SIMULATION=17` replays one seed, and `0..100000` runs many more.

mod coordinator;
mod invariants;
mod scenario;
mod worker;
mod world;

use std::ops::Range;

use self::world::{Tally, World};

fn seeds() -> Range<u64> {
    let asked = std::env::var("REPLICARLO_SIMULATION").unwrap_or("0..300".into());
    let number = |text: &str| text.parse::<u64>().expect("a seed, or FIRST..END");
    match asked.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&asked)..number(&asked) + 1,
    }
}

#[test]
fn every_seed_completes_with_the_reference_digest() {
    let mut tally = Tally::default();
    for seed in seeds() {
        let outcome = std::panic::catch_unwind(|| World::new(seed).run());
        tally.add(&outcome.unwrap_or_else(|_| panic!("replay with REPLICARLO_SIMULATION={seed}")));
    }
    println!("{tally:?}");
    if seeds().count() >= 300 {
        tally.assert_every_fault_occurred();
    }
}
