//! What the engine does around the scheduler, with a store in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use replicarlo_common::Hash;
use replicarlo_common::portion::Portion;

use super::scenario::{Scenario, cell_id, compute};
use super::world::{Down, Event, Up, World};
use crate::plan::ranges::RangeSet;
use crate::scheduler::{
    Claim, Command, Ending, Instance, Judgement, Probe, Report, RunId, Scheduler, Stored, TaskId,
    Verdict, WorkerId,
};

pub(super) struct Coordinator {
    pub(super) scheduler: Scheduler,
    pub(super) incarnation: u64,
    /// The experiment behind each run in progress.
    pub(super) runs: BTreeMap<RunId, usize>,
    /// The store as this step has left it, and as it was last committed.
    pub(super) store: Store,
    committed: Store,
    connected: BTreeMap<WorkerId, Instance>,
}

#[derive(Clone, Default)]
pub(super) struct Store {
    /// Shared between the two copies until one of them changes.
    pub(super) portions: Rc<Vec<Record>>,
    pub(super) covered: BTreeMap<Hash, RangeSet>,
    pub(super) excluded: BTreeSet<Instance>,
    states: Vec<State>,
}

#[derive(Clone)]
pub(super) struct Record {
    pub(super) cell: Hash,
    pub(super) portion: Rc<Portion>,
    claim: Claim,
    unaudited: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Stopped,
    Running,
    Complete,
}

impl Store {
    fn put(&mut self, record: Record) {
        self.covered.entry(record.cell).or_default().insert(record.portion.range());
        Rc::make_mut(&mut self.portions).push(record);
    }
}

impl Coordinator {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let store =
            Store { states: vec![State::Stopped; scenario.experiments.len()], ..Store::default() };
        let (incarnation, runs, connected) = Default::default();
        let scheduler = Scheduler::new(scenario.policy);
        Self { scheduler, incarnation, runs, committed: store.clone(), store, connected }
    }

    pub(super) fn commit(&mut self) {
        self.committed = self.store.clone();
    }

    pub(super) fn all_complete(&self) -> bool {
        self.committed.states.iter().all(|&state| state == State::Complete)
    }
}

impl World {
    pub(super) fn submit(&mut self, index: usize) {
        let (coordinator, experiment) = (&mut self.coordinator, &self.scenario.experiments[index]);
        if coordinator.runs.values().any(|&running| running == index) {
            return;
        }
        let mut stored = Stored::default();
        for (place, &cell) in experiment.cells.iter().enumerate() {
            let mut done = RangeSet::default();
            for record in
                coordinator.store.portions.iter().filter(|record| record.cell == cell_id(cell))
            {
                experiment
                    .spec
                    .cuts
                    .usable(record.portion.range())
                    .for_each(|node| done.insert(node));
                stored.unaudited.extend(
                    record.unaudited.then(|| (place, record.portion.range(), record.claim)),
                );
            }
            stored.cells.push((cell_id(cell), done));
        }
        let run = coordinator.scheduler.add_run(
            experiment.spec,
            0..experiment.spec.cuts.replicates,
            stored,
        );
        coordinator.runs.insert(run, index);
        coordinator.store.states[index] = State::Running;
    }

    pub(super) fn cancel_one(&mut self) {
        if let Some(&run) = self.coordinator.runs.keys().next() {
            self.tally.count("cancel");
            self.coordinator.scheduler.end_run(run, Ending::Cancelled);
        }
    }

    pub(super) fn crash_coordinator(&mut self) {
        self.tally.count("coordinator crash");
        let Coordinator { store, committed, connected, incarnation, .. } =
            std::mem::replace(&mut self.coordinator, Coordinator::new(&self.scenario));
        if store.portions.len() > committed.portions.len() {
            self.tally.count("uncommitted results lost");
        }
        connected
            .into_keys()
            .for_each(|id| self.after(1..14_000, Event::Down(id, Down::Disconnect)));
        self.coordinator.incarnation = incarnation + 1;
        self.coordinator.scheduler.set_time(self.now);
        self.coordinator.store = committed.clone();
        for (index, state) in committed.states.into_iter().enumerate() {
            match state {
                State::Running => self.submit(index),
                // Its submission may have been lost, so its user tries again.
                State::Stopped => self.after(0..5_000, Event::Submit(index)),
                State::Complete => {}
            }
        }
        self.obey();
    }

    pub(super) fn receive(&mut self, id: WorkerId, message: Up) {
        let Coordinator { scheduler, connected, store, .. } = &mut self.coordinator;
        match message {
            Up::Hello(spec) if store.excluded.contains(&spec.instance) => {
                self.after(1..10, Event::Down(id, Down::Excluded))
            }
            Up::Hello(spec) => {
                connected.insert(id, spec.instance);
                scheduler.handle_joined(id, spec);
            }
            Up::Heartbeat(leases) => scheduler.handle_heartbeat(id, leases),
            Up::Ready(run) => scheduler.handle_ready(id, run, Probe::default()),
            Up::Leaving => scheduler.handle_leaving(id),
            Up::Closed => {
                connected.remove(&id);
                scheduler.remove_worker(id, true);
            }
            Up::Result { lease, portion, elapsed } => {
                let (leased, fingerprint) =
                    (scheduler.leased(id, lease), portion.fingerprint(None));
                let report =
                    Report { range: portion.range(), fingerprint, elapsed, disturbed: false };
                match scheduler.handle_result(id, lease, report) {
                    Verdict::Commit { unaudited } => {
                        let claim = Claim { instance: connected[&id], fingerprint };
                        let (run, cell) = leased.expect("only a lease's result is committed");
                        let cell = cell_id(self.cell(run, cell).expect("its run is in progress"));
                        let record = Record { cell, portion: Rc::new(portion), claim, unaudited };
                        self.coordinator.store.put(record);
                    }
                    Verdict::Noted => {}
                    Verdict::NotLeased => self.tally.count("result refused"),
                    Verdict::OtherRange => panic!("an honest range was refused"),
                }
            }
        }
    }

    pub(super) fn obey(&mut self) {
        while let Some(command) = self.coordinator.scheduler.poll() {
            match command {
                Command::Offer { worker, run, .. } => {
                    self.send(Event::Down(worker, Down::Offer(run)))
                }
                Command::Lease { worker, lease } => {
                    let cell =
                        self.cell(lease.run, lease.cell).expect("only runs in progress are leased");
                    self.send(Event::Down(worker, Down::Lease(lease, cell)));
                }
                Command::Revoke { worker, lease } => {
                    self.send(Event::Down(worker, Down::Revoke(lease)))
                }
                Command::Close { worker, run } => self.send(Event::Down(worker, Down::Close(run))),
                Command::Drop { worker } => {
                    self.tally.count("silent worker dropped");
                    self.coordinator.connected.remove(&worker);
                    self.after(1..14_000, Event::Down(worker, Down::Disconnect));
                }
                Command::Confirm { cell, range, instance } => {
                    let records = Rc::make_mut(&mut self.coordinator.store.portions).iter_mut();
                    let confirmed = |r: &&mut Record| {
                        (r.cell, r.portion.range(), r.claim.instance)
                            == (cell, range.clone(), instance)
                    };
                    records.filter(confirmed).for_each(|record| record.unaudited = false);
                }
                Command::RecordProbe { .. } => {}
                Command::Judge { run, cell, looks } => self.judge(run, cell, *looks.end()),
                Command::Referee { task, run, cell, range } => self.referee(task, run, cell, range),
                Command::Exclude { instances } => self.exclude(&instances),
                Command::Ended { run, ending, .. } => self.end(run, &ending),
            }
        }
    }

    fn cell(&self, run: RunId, place: usize) -> Option<u64> {
        Some(self.scenario.experiments[*self.coordinator.runs.get(&run)?].cells[place])
    }

    fn judge(&mut self, run: RunId, place: usize, prefix: u64) {
        let Some(cell) = self.cell(run, place) else { return };
        self.tally.count("judgement");
        let experiment = &self.scenario.experiments[self.coordinator.runs[&run]];
        let (cuts, wanted) = (experiment.spec.cuts, experiment.wanted(cell));
        let judgement = match prefix >= wanted {
            true => Judgement::StopAt(wanted),
            false => Judgement::Continue {
                look: cuts.after(prefix),
                horizon: cuts.after(prefix * self.dice.within(1..3)),
            },
        };
        self.coordinator.scheduler.handle_judgement(run, place, judgement);
    }

    fn referee(&mut self, task: TaskId, run: RunId, place: usize, range: Range<u64>) {
        let Some(cell) = self.cell(run, place) else { return };
        self.tally.count("referee");
        let (incarnation, portion) = (self.coordinator.incarnation, compute(cell, range, 0.0));
        self.after(100..2_000, Event::Refereed { incarnation, task, portion });
    }

    fn exclude(&mut self, instances: &[Instance]) {
        self.tally.count("exclusion");
        let Coordinator { store, connected, runs, .. } = &mut self.coordinator;
        store.excluded.extend(instances);
        store.covered.clear();
        for record in std::mem::take(&mut store.portions).iter() {
            if !instances.contains(&record.claim.instance) {
                store.put(record.clone());
            }
        }
        runs.clear();
        let dismissed: Vec<_> =
            connected.extract_if(.., |_, instance| instances.contains(instance)).collect();
        for (index, state) in store.states.clone().into_iter().enumerate() {
            if state != State::Stopped {
                self.submit(index);
            }
        }
        dismissed
            .into_iter()
            .for_each(|(id, _)| self.after(1..10, Event::Down(id, Down::Excluded)));
    }

    fn end(&mut self, run: RunId, ending: &Ending) {
        let index = self.coordinator.runs.remove(&run).expect("a run ends once");
        if *ending == Ending::Complete {
            self.coordinator.store.states[index] = State::Complete;
            return self.check_digest(index);
        }
        if *ending != Ending::Cancelled {
            self.tally.count("run failed after five deaths");
            assert!(
                matches!(ending, Ending::Failed { reason, .. } if reason.contains("died")),
                "{ending:?}"
            );
        }
        self.coordinator.store.states[index] = State::Stopped;
        self.after(0..5_000, Event::Submit(index));
    }
}
