//! A simulated worker.

use std::collections::VecDeque;
use std::time::Duration;

use super::scenario::{Dice, compute, time_per_replicate};
use super::world::{Down, Event, Up, World};
use crate::scheduler::{Instance, Lease, LeaseId, WorkerId, WorkerSpec};

pub(super) struct Worker {
    pub(super) instance: Instance,
    pub(super) lies: bool,
    threads: usize,
    slowness: u32,
    connection: Option<WorkerId>,
    /// Each with its cell's number. The first `started` are being computed.
    leases: VecDeque<(Lease, u64)>,
    started: usize,
}

impl Worker {
    pub(super) fn new(lies: bool, dice: &mut Dice) -> Self {
        let (threads, slowness) = (dice.pick(&[1, 1, 2, 4]), dice.pick(&[1, 1, 1, 2, 10]));
        let instance = Instance(dice.within(0..u64::MAX));
        Self {
            instance,
            lies,
            threads,
            slowness,
            connection: None,
            leases: VecDeque::new(),
            started: 0,
        }
    }

    /// How many of its lease's replicates it gets through in the time allowed, and in what time.
    fn effort(&self, lease: &Lease, cell: u64) -> (u64, Duration) {
        let each = time_per_replicate(cell) * self.slowness;
        let allowed =
            lease.budget.map_or(u64::MAX, |budget| budget.div_duration_f64(each) as u64 + 1);
        let replicates = allowed.min(lease.range.end - lease.range.start);
        (replicates, each * replicates as u32)
    }
}

impl World {
    pub(super) fn connect(&mut self, index: usize) {
        let id = WorkerId(self.connections.len() as u64);
        self.connections.push(index);
        let Worker { instance, threads, .. } = self.workers[index];
        self.workers[index].connection = Some(id);
        // Opening a stream is not a message that can be lost or doubled.
        let spec = WorkerSpec { instance, name: index.to_string(), threads, allow_scripts: true };
        self.schedule(Duration::ZERO, Event::Up(id, Up::Hello(spec)));
        self.after(2_000..2_100, Event::Heartbeat(id));
    }

    pub(super) fn heartbeat(&mut self, id: WorkerId) {
        let Some(worker) = self.connected(id) else { return };
        let leases = worker.leases.iter().map(|(lease, _)| lease.id).collect();
        self.send(Event::Up(id, Up::Heartbeat(leases)));
        self.after(2_000..2_100, Event::Heartbeat(id));
    }

    pub(super) fn deliver(&mut self, id: WorkerId, message: Down) {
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
            Down::Lease(lease, cell) => worker.leases.push_back((lease, cell)),
            Down::Revoke(revoked) => drop_where(&|lease| lease.id == revoked),
            Down::Close(run) => drop_where(&|lease| lease.run == run),
            Down::Disconnect => self.reconnect(self.connections[id.0 as usize], 100..4_000),
            Down::Excluded => _ = worker.connection.take(),
        }
        self.start_leases(id);
    }

    pub(super) fn finish(&mut self, id: WorkerId, lease: LeaseId) {
        let Some(worker) = self.connected(id) else { return };
        let place =
            worker.leases.iter().take(worker.started).position(|(held, _)| held.id == lease);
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
            self.connected(id).filter(|w| w.started < w.threads.min(w.leases.len()))
        {
            let (lease, cell) = &worker.leases[worker.started];
            let (finished, (_, elapsed)) =
                (Event::Finished(id, lease.id), worker.effort(lease, *cell));
            worker.started += 1;
            self.schedule(elapsed, finished);
        }
    }

    fn hand_in(
        &mut self,
        id: WorkerId,
        (lease, cell): (Lease, u64),
        replicates: u64,
        elapsed: Duration,
    ) {
        let index = self.connections[id.0 as usize];
        let lie = self.workers[index].lies && self.dice.chance(0.3);
        if lie {
            self.tally.count("lie");
        }
        // Faults are independent: two wrong results never agree.
        let error = if lie { 1e-12 * self.dice.within(1..1 << 40) as f64 } else { 0.0 };
        let portion = compute(cell, lease.range.start..lease.range.start + replicates, error);
        self.send(Event::Up(id, Up::Result { lease: lease.id, portion, elapsed }));
    }

    fn connected(&mut self, id: WorkerId) -> Option<&mut Worker> {
        Some(&mut self.workers[self.connections[id.0 as usize]])
            .filter(|worker| worker.connection == Some(id))
    }
}
