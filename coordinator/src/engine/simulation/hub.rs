//! What stands around the engine in place of its driver, its services and its users.

use std::collections::BTreeMap;
use std::time::Duration;

use replicarlo_common::Hash;
use replicarlo_proto::v1::coordinator_message::Message;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{CoordinatorMessage, Lease, Ready, Run};
use tokio::sync::mpsc::error::TryRecvError;
use tokio::sync::{mpsc, oneshot};
use tonic::{Code, Status};

use super::scenario::Scenario;
use super::world::{Down, Event, Up, World};
use crate::engine::{self, Board, Engine, FromWorker, Job, Received, Submission};
use crate::scheduler::{Instance, LeaseId, RunId, WorkerId, WorkerSpec};
use crate::store::Store;

pub(super) struct Hub {
    pub(super) engine: Engine,
    /// Whether each experiment's run was complete when its user last looked.
    pub(super) complete: Vec<bool>,
    /// Portions that their workers were told are committed.
    pub(super) acknowledged: Vec<HandedIn>,
    pub(super) answers: Vec<oneshot::Receiver<Result<Run, Status>>>,
    /// For the next step.
    queued: Vec<engine::Event>,
    streams: BTreeMap<WorkerId, mpsc::Receiver<Result<CoordinatorMessage, Status>>>,
    handed_in: BTreeMap<(WorkerId, LeaseId), HandedIn>,
    jobs: BTreeMap<u64, Job>,
    jobs_begun: u64,
    /// The kind and revision that every worker has.
    model: (String, u32),
}

pub(super) struct HandedIn {
    pub(super) cell: Hash,
    pub(super) start: u64,
    pub(super) instance: Instance,
    elapsed: Duration,
}

impl Hub {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let (store, plan) = (Store::in_memory(), &scenario.experiments[0].plan);
        Self {
            engine: Engine::new(store, scenario.policy, Board::default()),
            complete: vec![false; scenario.experiments.len()],
            acknowledged: Vec::new(),
            answers: Vec::new(),
            queued: Vec::new(),
            streams: BTreeMap::new(),
            handed_in: BTreeMap::new(),
            jobs: BTreeMap::new(),
            jobs_begun: 0,
            model: (plan.kind.name.into(), plan.revision),
        }
    }

    pub(super) fn open_stream(&mut self, id: WorkerId, instance: Instance, threads: usize) {
        let (name, models) = (String::new(), [self.model.clone()].into());
        let spec = WorkerSpec { instance, name, threads, allow_scripts: true, models };
        let (outbox, stream) = mpsc::channel(1 << 16);
        self.streams.insert(id, stream);
        self.queued.push(engine::Event::Worker(id, FromWorker::Joined(spec, outbox)));
    }

    pub(super) fn note_handed_in(
        &mut self,
        id: WorkerId,
        instance: Instance,
        lease: &Lease,
        elapsed: Duration,
    ) {
        // An audit's result is not stored.
        if !lease.whole {
            let cell = Hash::from_slice(&lease.cell_id).unwrap();
            let portion = HandedIn { cell, start: lease.start, instance, elapsed };
            self.handed_in.insert((id, LeaseId(lease.id)), portion);
        }
    }

    /// It changes whenever a run ends, or starts afresh after a failed audit.
    fn endings(&self) -> u64 {
        let counters = &self.engine.counters;
        let ended = [&counters.completed_runs, &counters.cancelled_runs, &counters.failed_runs];
        ended.iter().map(|runs| runs.get()).sum::<u64>() + counters.failed_audits.get()
    }
}

impl World {
    pub(super) fn submit(&mut self, index: usize) {
        let (experiment, (reply, answer)) = (&self.scenario.experiments[index], oneshot::channel());
        let (plan, portion) = (experiment.plan.clone(), experiment.portion);
        self.hub.queued.push(engine::Event::Submit(
            Submission { plan, terms: crate::Terms { portion, ..Default::default() } },
            reply,
        ));
        self.hub.answers.push(answer);
    }

    pub(super) fn cancel_one(&mut self) {
        if let Some(run) = self.hub.engine.runs.values().next() {
            self.tally.count("cancel");
            self.hub.queued.push(engine::Event::Cancel(run.plan.id().into(), oneshot::channel().0));
        }
    }

    pub(super) fn receive(&mut self, id: WorkerId, message: Up) {
        let message = match message {
            Up::Heartbeat(leases) => FromWorker::Heartbeat(leases),
            Up::Ready(RunId(run)) => FromWorker::Ready(Ready { run, ..Ready::default() }),
            Up::Result(result) => {
                FromWorker::Result(Received::decode(result, None).unwrap().into())
            }
            Up::Leaving => FromWorker::Leaving,
            Up::Closed => FromWorker::Gone,
        };
        self.hub.queued.push(engine::Event::Worker(id, message));
    }

    pub(super) fn finish_job(&mut self, number: u64) {
        let Some(job) = self.hub.jobs.remove(&number) else { return };
        let event = job.run(&self.hub.engine.store);
        match event {
            engine::Event::Judged(..) => self.tally.count("judgement"),
            engine::Event::Refereed(..) => self.tally.count("referee"),
            _ => assert!(!job.is_wanted(), "a job failed"),
        }
        self.hub.queued.push(event);
    }

    /// One step of the engine, which may `crash` before it commits.
    pub(super) fn step_engine(&mut self, crash: bool) {
        let (endings, portions) = (self.hub.endings(), self.hub.engine.counters.portions.get());
        self.hub.engine.act(self.now, self.hub.queued.drain(..)).unwrap();
        if crash {
            if self.hub.engine.counters.portions.get() > portions {
                self.tally.count("uncommitted results lost");
            }
            self.restart_engine();
        }
        // Watchers would get the same from every step, so a few steps stand for all.
        self.hub.engine.commit(self.dice.chance(0.05)).unwrap();
        self.check_published_states();
        for job in self.hub.engine.take_jobs() {
            self.hub.jobs_begun += 1;
            self.hub.jobs.insert(self.hub.jobs_begun, job);
            let latest_ms = self.dice.pick(&[10, 2_000]);
            self.after(0..latest_ms, Event::JobDone(self.hub.jobs_begun));
        }
        self.read_streams();
        if crash {
            self.check_acknowledged_portions();
        }
        if crash || self.hub.endings() != endings {
            self.look_at_runs();
        }
    }

    fn restart_engine(&mut self) {
        self.tally.count("coordinator crash");
        let store = std::mem::replace(&mut self.hub.engine.store, Store::in_memory());
        store.roll_back();
        self.hub.jobs.clear();
        self.hub.answers.clear();
        self.hub.engine = Engine::new(store, self.scenario.policy, Board::default());
        self.hub.engine.resume().unwrap();
        self.hub.engine.act(self.now, []).unwrap();
    }

    /// Passes on what the engine has sent to workers.
    fn read_streams(&mut self) {
        let mut sent = Vec::new();
        self.hub.streams.retain(|&id, stream| {
            loop {
                match stream.try_recv() {
                    Ok(Ok(message)) => {
                        sent.extend(message.message.map(|message| (id, Ok(message))))
                    }
                    Err(TryRecvError::Empty) => return true,
                    ended => {
                        sent.push((id, Err(ended.ok().and_then(Result::err))));
                        return false;
                    }
                }
            }
        });
        for (id, message) in sent {
            match message {
                Ok(message) => self.pass_on(id, message),
                Err(dismissal) => self.end_stream(id, dismissal),
            }
        }
    }

    fn pass_on(&mut self, id: WorkerId, message: Message) {
        let message = match message {
            Message::Offer(offer) => Down::Offer(RunId(offer.run)),
            Message::Lease(lease) => Down::Lease(lease),
            Message::Revoke(revoke) => Down::Revoke(LeaseId(revoke.lease)),
            Message::Close(close) => Down::Close(RunId(close.run)),
            Message::Acknowledge(answer) => {
                let portion = self.hub.handed_in.remove(&(id, LeaseId(answer.lease)));
                if !answer.refusal.is_empty() {
                    self.tally.count("result refused");
                } else if let Some(portion) = portion {
                    self.useful_time += portion.elapsed;
                    self.hub.acknowledged.push(portion);
                }
                return;
            }
        };
        self.send(Event::Down(id, message));
    }

    fn end_stream(&mut self, id: WorkerId, dismissal: Option<Status>) {
        match dismissal.as_ref().map(Status::code) {
            Some(Code::PermissionDenied) => {
                self.tally.count("exclusion");
                let worker = &self.workers[self.connections[id.0 as usize]];
                assert!(worker.machine.lies, "an honest worker is excluded");
                return self.after(1..10, Event::Down(id, Down::Excluded));
            }
            Some(Code::Unavailable) => self.tally.count("silent worker dropped"),
            Some(_) => panic!("a well-formed result was refused: {dismissal:?}"),
            None => {}
        }
        self.after(1..14_000, Event::Down(id, Down::Disconnect));
    }

    /// Workers may die on one portion by chance. Liars that restart count as new workers, so a
    /// script's portion may by chance get four results that all differ.
    fn may_fail_with(&self, reason: &str) -> bool {
        let has_liars = self.workers.iter().any(|worker| worker.machine.lies);
        let has_referee = self.scenario.experiments[0].plan.kind.traits.may_be_refereed;
        reason.contains("died") || reason.contains("other bits") && has_liars && !has_referee
    }

    /// Users take the results of complete runs, and submit again those that have stopped.
    fn look_at_runs(&mut self) {
        let records = self.hub.engine.store.runs().unwrap();
        for index in 0..self.scenario.experiments.len() {
            let id = self.scenario.experiments[index].plan.id();
            let run = records.iter().map(|record| &record.run).find(|run| run.id == id);
            let complete = run.is_some_and(|run| run.state() == State::Complete);
            let was_complete = std::mem::replace(&mut self.hub.complete[index], complete);
            match run.map(|run| (run.state(), &run.reason)) {
                Some((State::Complete, _)) if !was_complete => self.check_results(index),
                Some((State::Complete | State::Running, _)) => {}
                Some((State::Failed, reason)) if !self.may_fail_with(reason) => panic!("{reason}"),
                _ => self.after(0..5_000, Event::Submit(index)),
            }
        }
    }
}
