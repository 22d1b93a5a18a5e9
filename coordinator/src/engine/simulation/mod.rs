//! Drives the real engine, with its scheduler and a store in memory, through a seeded world of
//! faults on a virtual clock.
//!
//! Messages are lost, late and duplicated; workers crash, freeze, leave and lie; the coordinator
//! crashes between a result and its commit; users cancel, resubmit and extend. The invariants are
//! checked after every step, and every run must complete with the digest of a plain loop.
//!
//! `REPLICARLO_SIMULATION=17` replays one seed, and `0..100000` runs many more.
//! `REPLICARLO_SIMULATED_CORES=10000` sizes the cluster that has to be kept busy.

mod checks;
mod dice;
mod hub;
mod scenario;
mod tally;
mod truth;
mod worker;
mod world;

use std::ops::Range;

use self::dice::Dice;
use self::scenario::Scenario;
use self::tally::Tally;
use self::world::World;

const USUAL_SEEDS: u64 = 300;
/// A long run goes on past a failure, since it may find others of another sort.
const MOST_FAILURES: usize = 10;

fn seeds() -> Range<u64> {
    let Ok(asked) = std::env::var("REPLICARLO_SIMULATION") else { return 0..USUAL_SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("a seed, or FIRST..END");
    match asked.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&asked)..number(&asked) + 1,
    }
}

#[test]
fn every_seed_completes_with_the_reference_digest() {
    let (mut tally, mut failed) = (Tally::default(), Vec::new());
    for seed in seeds() {
        let outcome = std::panic::catch_unwind(|| {
            let mut dice = Dice::new(seed);
            let mut world = World::new(Scenario::stormy(seed, &mut dice), dice);
            world.run(World::check_invariants);
            world.tally
        });
        match outcome {
            Ok(counts) => tally.add(&counts),
            Err(_) => {
                println!("replay with REPLICARLO_SIMULATION={seed}");
                failed.push(seed);
            }
        }
        if failed.len() == MOST_FAILURES {
            break;
        }
    }
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    println!("seeds {:?}: {tally:?}", seeds());
    if seeds().end - seeds().start >= USUAL_SEEDS {
        tally.assert_every_fault_occurred();
    }
}

#[test]
fn a_large_cluster_is_kept_busy() {
    let asked = std::env::var("REPLICARLO_SIMULATED_CORES");
    let cores = asked.map_or(32, |cores| cores.parse().expect("a count"));
    let mut dice = Dice::new(1);
    let mut world = World::new(Scenario::large(cores, &mut dice), dice);
    world.run(|_| {});
    let cores: usize = world.workers.iter().map(|worker| worker.machine.threads).sum();
    let busy = world.useful_time.div_duration_f64(world.now * cores as u32);
    println!("{cores} cores were {:.1}% busy for {:.0?}", 100.0 * busy, world.now);
    assert!(busy >= 0.95);
}
