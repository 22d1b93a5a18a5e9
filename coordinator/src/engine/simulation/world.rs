//! The clock, the network and the mishaps.

use std::collections::BTreeMap;
use std::time::Duration;

use replicarlo_proto::v1::{Lease, ResultPiece};

use super::dice::Dice;
use super::hub::Hub;
use super::scenario::Scenario;
use super::tally::Tally;
use super::worker::Worker;
use crate::scheduler::{LeaseId, RunId, WorkerId};

/// The shortest step of the engine, for a commit to a slow disk. What comes meanwhile queues.
const STEP: Duration = Duration::from_millis(20);
/// A step is this much longer for each result in it.
const TIME_PER_RESULT: Duration = Duration::from_micros(200);
const IDLE_STEP: Duration = Duration::from_millis(500);
const DEADLINE: Duration = Duration::from_secs(1_800);

#[derive(Clone)]
pub(super) enum Event {
    Up(WorkerId, Up),
    Down(WorkerId, Down),
    Connect(usize),
    Heartbeat(WorkerId),
    Finished(WorkerId, LeaseId),
    /// One of the engine's jobs, by its number, has had its time.
    JobDone(u64),
    Submit(usize),
    Mishap,
}

/// From a worker.
#[derive(Clone)]
pub(super) enum Up {
    Heartbeat(Vec<LeaseId>),
    Ready(RunId),
    Result(ResultPiece),
    Leaving,
    Closed,
}

/// From the coordinator.
#[derive(Clone)]
pub(super) enum Down {
    Offer(RunId),
    Lease(Lease),
    Revoke(LeaseId),
    Close(RunId),
    Disconnect,
    Excluded,
}

pub(super) struct World {
    pub(super) scenario: Scenario,
    pub(super) dice: Dice,
    pub(super) now: Duration,
    pub(super) hub: Hub,
    pub(super) workers: Vec<Worker>,
    /// The worker behind each connection ever made.
    pub(super) connections: Vec<usize>,
    pub(super) tally: Tally,
    /// Thread time behind the portions that were committed, so without audits and lost races.
    pub(super) useful_time: Duration,
    events: BTreeMap<(Duration, u64), Event>,
    sequence: u64,
}

impl World {
    pub(super) fn new(scenario: Scenario, mut dice: Dice) -> Self {
        let workers = scenario.machines.iter().map(|&machine| Worker::new(machine, &mut dice));
        let (workers, hub) = (workers.collect(), Hub::new(&scenario));
        let (now, connections, tally, useful_time, events, sequence) = Default::default();
        let mut world = Self {
            scenario,
            dice,
            now,
            hub,
            workers,
            connections,
            tally,
            useful_time,
            events,
            sequence,
        };
        let stormy = world.scenario.calm_at.as_millis() as u64;
        let connects = (0..world.workers.len()).map(|index| (Event::Connect(index), 1_000));
        let submits =
            (0..world.scenario.experiments.len()).map(|index| (Event::Submit(index), 2_000));
        let mishaps = (0..world.scenario.mishaps).map(|_| (Event::Mishap, stormy));
        for (event, latest_ms) in connects.chain(submits).chain(mishaps) {
            world.after(0..latest_ms, event);
        }
        world
    }

    /// Goes on until every run is complete, with a `check` after each step.
    pub(super) fn run(&mut self, check: fn(&mut Self)) {
        let mut step = STEP;
        while self.hub.complete.contains(&false) {
            assert!(self.now < DEADLINE, "the runs do not complete");
            let next = self.events.first_key_value().map_or(Duration::MAX, |((at, _), _)| *at);
            self.now = next.min(self.now + IDLE_STEP).max(self.now + step);
            step = STEP;
            let mut crash = false;
            while let Some(entry) =
                self.events.first_entry().filter(|entry| entry.key().0 <= self.now)
            {
                let event = entry.remove();
                if matches!(event, Event::Up(_, Up::Result(_))) {
                    step += TIME_PER_RESULT;
                }
                crash |= self.handle(event);
            }
            self.step_engine(crash);
            check(self);
        }
        self.check_the_end();
    }

    pub(super) fn after(&mut self, millis: std::ops::Range<u64>, event: Event) {
        let delay = self.dice.millis(millis);
        self.schedule(delay, event);
    }

    pub(super) fn schedule(&mut self, delay: Duration, event: Event) {
        self.sequence += 1;
        self.events.insert((self.now + delay, self.sequence), event);
    }

    /// Sends a message over the faulty network.
    pub(super) fn send(&mut self, message: Event) {
        let fault =
            if self.now < self.scenario.calm_at { self.scenario.message_fault } else { 0.0 };
        if self.dice.chance(fault) {
            return self.tally.count("lost");
        }
        if self.dice.chance(fault) {
            self.tally.count("duplicated");
            self.after(0..15_000, message.clone());
        }
        if self.dice.chance(fault) {
            self.tally.count("late");
            return self.after(0..20_000, message);
        }
        self.after(1..10, message);
    }

    /// Returns whether the coordinator is to crash before it commits this step.
    fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Up(connection, message) => self.receive(connection, message),
            Event::Down(connection, message) => self.deliver(connection, message),
            Event::Connect(worker) => self.connect(worker),
            Event::Heartbeat(connection) => self.heartbeat(connection),
            Event::Finished(connection, lease) => self.finish(connection, lease),
            Event::JobDone(job) => self.finish_job(job),
            Event::Submit(experiment) => self.submit(experiment),
            Event::Mishap => return self.mishap(),
        }
        false
    }

    fn mishap(&mut self) -> bool {
        let worker = self.dice.within(0..self.workers.len() as u64) as usize;
        // A large cluster loses workers far more often than its coordinator.
        match self.dice.within(0..9 + self.workers.len() as u64 / 10) {
            0 | 1 => return true,
            2 => self.cancel_one(),
            3 => self.freeze(worker),
            4 => self.leave(worker),
            _ => self.crash(worker),
        }
        false
    }
}
