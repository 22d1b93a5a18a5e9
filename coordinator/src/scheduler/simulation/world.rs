//! The clock, the network and the mishaps.

use std::collections::BTreeMap;
use std::time::Duration;

use replicarlo_common::portion::Portion;

use super::coordinator::Coordinator;
use super::scenario::{Dice, Scenario};
use super::worker::Worker;
use crate::scheduler::{Lease, LeaseId, RunId, TaskId, WorkerId, WorkerSpec};

/// Events within one step reach the scheduler together, as in one of the engine's batches.
const STEP: Duration = Duration::from_millis(20);
const IDLE_STEP: Duration = Duration::from_millis(500);
const DEADLINE: Duration = Duration::from_secs(1_800);

#[derive(Clone)]
pub(super) enum Event {
    Up(WorkerId, Up),
    Down(WorkerId, Down),
    Connect(usize),
    Heartbeat(WorkerId),
    Finished(WorkerId, LeaseId),
    Refereed { incarnation: u64, task: TaskId, portion: Portion },
    Submit(usize),
    Mishap,
}

/// From a worker.
#[derive(Clone)]
pub(super) enum Up {
    Hello(WorkerSpec),
    Heartbeat(Vec<LeaseId>),
    Ready(RunId),
    Result { lease: LeaseId, portion: Portion, elapsed: Duration },
    Leaving,
    Closed,
}

/// From the coordinator.
#[derive(Clone)]
pub(super) enum Down {
    Offer(RunId),
    Lease(Lease, u64),
    Revoke(LeaseId),
    Close(RunId),
    Disconnect,
    Excluded,
}

/// How often each thing happened, to show that the seeds reach it.
#[derive(Debug, Default)]
pub(super) struct Tally(BTreeMap<&'static str, u64>);

impl Tally {
    pub(super) fn count(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }

    pub(super) fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(what, count)| *self.0.entry(what).or_default() += count);
    }

    pub(super) fn assert_every_fault_occurred(&self) {
        let expected = [
            "lost",
            "late",
            "duplicated",
            "worker crash",
            "worker freeze",
            "worker leaves",
            "coordinator crash",
            "uncommitted results lost",
            "cancel",
            "result refused",
            "lie",
            "exclusion",
            "referee",
            "judgement",
            "silent worker dropped",
            "second lease",
        ];
        for what in expected {
            assert!(self.0.contains_key(what), "no seed had: {what}");
        }
    }
}

pub(super) struct World {
    pub(super) scenario: Scenario,
    pub(super) dice: Dice,
    pub(super) now: Duration,
    pub(super) coordinator: Coordinator,
    pub(super) workers: Vec<Worker>,
    /// The worker behind each connection ever made.
    pub(super) connections: Vec<usize>,
    pub(super) tally: Tally,
    events: BTreeMap<(Duration, u64), Event>,
    sequence: u64,
}

impl World {
    pub(super) fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let scenario = Scenario::new(seed, &mut dice);
        let workers = (0..scenario.workers)
            .map(|index| Worker::new(index < scenario.liars, &mut dice))
            .collect();
        let coordinator = Coordinator::new(&scenario);
        let (now, connections, tally, events, sequence) = Default::default();
        let mut world = Self {
            scenario,
            dice,
            now,
            coordinator,
            workers,
            connections,
            tally,
            events,
            sequence,
        };
        let stormy = world.scenario.calm_at.as_millis() as u64;
        let connects = (0..world.scenario.workers).map(|index| (Event::Connect(index), 1_000));
        let submits =
            (0..world.scenario.experiments.len()).map(|index| (Event::Submit(index), 2_000));
        let mishaps = (0..world.scenario.mishaps).map(|_| (Event::Mishap, stormy));
        for (event, latest_ms) in connects.chain(submits).chain(mishaps) {
            world.after(0..latest_ms, event);
        }
        world
    }

    pub(super) fn run(mut self) -> Tally {
        while !self.coordinator.all_complete() {
            assert!(self.now < DEADLINE, "the runs do not complete");
            let next = self.events.first_key_value().map_or(Duration::MAX, |((at, _), _)| *at);
            self.now = next.clamp(self.now + STEP, self.now + IDLE_STEP);
            self.coordinator.scheduler.set_time(self.now);
            let mut crash = false;
            while let Some(entry) =
                self.events.first_entry().filter(|entry| entry.key().0 <= self.now)
            {
                let event = entry.remove();
                crash |= self.handle(event);
                self.obey();
            }
            self.coordinator.scheduler.advance();
            self.obey();
            if crash {
                self.crash_coordinator();
            }
            self.coordinator.commit();
            self.check_invariants();
        }
        (0..self.scenario.experiments.len()).for_each(|experiment| self.check_digest(experiment));
        self.tally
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
            Event::Refereed { incarnation, task, portion }
                if incarnation == self.coordinator.incarnation =>
            {
                self.coordinator.scheduler.handle_referee(task, portion.fingerprint(None));
            }
            Event::Refereed { .. } => {}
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
