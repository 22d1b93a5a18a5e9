//! A simulated worker.

use std::collections::VecDeque;
use std::time::Duration;

use replicarlo_common::portion::Portion;
use replicarlo_proto::v1::{Lease, ResultPiece};

use super::dice::Dice;
use super::scenario::Machine;
use super::world::{Down, Event, Up, World};
use crate::scheduler::{Instance, LeaseId, WorkerId};

pub(super) struct Worker {
    pub(super) machine: Machine,
    pub(super) instance: Instance,
    connection: Option<WorkerId>,
    /// Each with its cell's number in the scenario. The first `started` are being computed.
    leases: VecDeque<(Lease, usize)>,
    started: usize,
}

impl Worker {
    pub(super) fn new(machine: Machine, dice: &mut Dice) -> Self {
        let instance = Instance(dice.within(0..u64::MAX));
        Self { machine, instance, connection: None, leases: VecDeque::new(), started: 0 }
    }

    /// How many of its lease's replicates it gets through in the time allowed, and in what time.
    fn effort(&self, lease: &Lease, cell: usize) -> (u64, Duration) {
        let each = self.machine.time_per_replicate(cell);
        let allowed = match lease.budget_ms {
            0 => u64::MAX,
            budget_ms => Duration::from_millis(budget_ms.into()).div_duration_f64(each) as u64 + 1,
        };
        let replicates = allowed.min(lease.end - lease.start);
        (replicates, each * replicates as u32)
    }
}

impl World {
    pub(super) fn connect(&mut self, index: usize) {
        let id = WorkerId(self.connections.len() as u64);
        self.connections.push(index);
        let worker = &mut self.workers[index];
        worker.connection = Some(id);
        // Opening a stream is not a message that can be lost or doubled.
        self.hub.open_stream(id, worker.instance, worker.machine.threads);
        self.after(2_000..2_100, Event::Heartbeat(id));
    }

    pub(super) fn heartbeat(&mut self, id: WorkerId) {
        let Some(worker) = self.connected(id) else { return };
        let leases = worker.leases.iter().map(|(lease, _)| LeaseId(lease.id)).collect();
        self.send(Event::Up(id, Up::Heartbeat(leases)));
        self.after(2_000..2_100, Event::Heartbeat(id));
    }

    pub(super) fn deliver(&mut self, id: WorkerId, message: Down) {
        let cell = if let Down::Lease(lease) = &message { self.scenario.cell_of(lease) } else { 0 };
        let Some(worker) = self.connected(id) else { return };
        let mut drop_where = |unwanted: &dyn Fn(&Lease) -> bool| {
            worker.started -= worker
                .leases
                .iter()
                .take(worker.started)
                .filter(|(lease, _)| unwanted(lease))
                .count();
            worker.leases.retain(|(lease, _)| !unwanted(lease));
        };
        match message {
            Down::Offer(run) => self.send(Event::Up(id, Up::Ready(run))),
            Down::Lease(lease) => worker.leases.push_back((lease, cell)),
            Down::Revoke(revoked) => drop_where(&|lease| lease.id == revoked.0),
            Down::Close(run) => drop_where(&|lease| lease.run == run.0),
            Down::Disconnect => self.reconnect(self.connections[id.0 as usize], 100..4_000),
            Down::Excluded => _ = worker.connection.take(),
        }
        self.start_leases(id);
    }

    pub(super) fn finish(&mut self, id: WorkerId, lease: LeaseId) {
        let Some(worker) = self.connected(id) else { return };
        let place =
            worker.leases.iter().take(worker.started).position(|(held, _)| held.id == lease.0);
        let Some((lease, cell)) = place.and_then(|place| worker.leases.remove(place)) else {
            return;
        };
        worker.started -= 1;
        let (replicates, elapsed) = worker.effort(&lease, cell);
        self.hand_in(id, (lease, cell), replicates, elapsed);
        self.start_leases(id);
    }

    /// It may vanish without closing its socket, and comes back as a new process.
    pub(super) fn crash(&mut self, index: usize) {
        let Some(id) = self.workers[index].connection else { return };
        self.tally.count("worker crash");
        if self.dice.chance(0.5) {
            self.after(1..10, Event::Up(id, Up::Closed));
        }
        self.workers[index].instance = Instance(self.dice.within(0..u64::MAX));
        self.reconnect(index, 0..20_000);
    }

    pub(super) fn freeze(&mut self, index: usize) {
        if self.workers[index].connection.is_some() {
            self.tally.count("worker freeze");
            self.reconnect(index, 0..40_000);
        }
    }

    /// It hands in the first replicate of what it has started.
    pub(super) fn leave(&mut self, index: usize) {
        let Worker { connection: Some(id), started, .. } = self.workers[index] else { return };
        self.tally.count("worker leaves");
        self.send(Event::Up(id, Up::Leaving));
        for lease in std::mem::take(&mut self.workers[index].leases).into_iter().take(started) {
            self.hand_in(id, lease, 1, Duration::from_millis(5));
        }
        self.after(50..100, Event::Up(id, Up::Closed));
        self.reconnect(index, 200..10_000);
    }

    fn reconnect(&mut self, index: usize, after_ms: std::ops::Range<u64>) {
        let worker = &mut self.workers[index];
        (worker.connection, worker.started) = (None, 0);
        worker.leases.clear();
        self.after(after_ms, Event::Connect(index));
    }

    fn start_leases(&mut self, id: WorkerId) {
        while let Some(worker) =
            self.connected(id).filter(|w| w.started < w.machine.threads.min(w.leases.len()))
        {
            let (lease, cell) = &worker.leases[worker.started];
            let (finished, (_, elapsed)) =
                (Event::Finished(id, LeaseId(lease.id)), worker.effort(lease, *cell));
            worker.started += 1;
            self.schedule(elapsed, finished);
        }
    }

    fn hand_in(
        &mut self,
        id: WorkerId,
        (lease, cell): (Lease, usize),
        replicates: u64,
        elapsed: Duration,
    ) {
        let index = self.connections[id.0 as usize];
        let lie = self.workers[index].machine.lies && self.dice.chance(0.3);
        if lie {
            self.tally.count("lie");
        }
        // Faults are independent: two wrong results never agree.
        let error = if lie { 1e-12 * self.dice.within(1..1 << 40) as f64 } else { 0.0 };
        let mut rows = self.scenario.truth[cell].slice(lease.start..lease.start + replicates);
        rows.outcomes[0].value.iter_mut().for_each(|value| *value += error);
        let result = ResultPiece {
            lease: lease.id,
            summaries: Portion::from_rows(&rows).expect("leases are never empty").encode(),
            rows: if lease.keep_rows { rows.encode() } else { Vec::new() },
            numerics: self.scenario.experiments[0].plan.revision,
            elapsed_us: elapsed.as_micros() as u64,
            last: true,
            ..ResultPiece::default()
        };
        self.hub.note_handed_in(id, self.workers[index].instance, &lease, elapsed);
        self.send(Event::Up(id, Up::Result(result)));
    }

    fn connected(&mut self, id: WorkerId) -> Option<&mut Worker> {
        Some(&mut self.workers[self.connections[id.0 as usize]])
            .filter(|worker| worker.connection == Some(id))
    }
}
