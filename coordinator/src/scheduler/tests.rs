//! The scheduler's policies, one at a time. The simulation covers their safety together.

use replicarlo_common::model::Traits;

use super::*;
use crate::plan::cuts::Cuts;
use crate::plan::ranges::RangeSet;

const SECOND: Duration = Duration::from_secs(1);

fn blank(cell: u8) -> StoredCell {
    StoredCell { id: Hash([cell; 32]), done: RangeSet::default(), batch: 1 }
}

struct Bench {
    scheduler: Scheduler,
    /// Given and not yet answered or revoked.
    leases: Vec<(WorkerId, Lease)>,
    endings: Vec<(RunId, Ending)>,
}

impl Bench {
    fn new() -> Self {
        let policy = AuditPolicy { share: 0.0, patience: Duration::ZERO };
        Self { scheduler: Scheduler::new(policy), leases: Vec::new(), endings: Vec::new() }
    }

    fn add_run(&mut self, cell: u8, replicates: u64, portion: Option<u64>) -> RunId {
        let cuts = Cuts { replicates, looks: false };
        let spec = RunSpec {
            kind: "test",
            revision: 1,
            traits: Traits::IN_PROCESS,
            reproducible: true,
            keep_rows: false,
            portion,
            cuts,
            judged: false,
        };
        let stored = Stored { cells: vec![blank(cell)], ..Stored::default() };
        self.scheduler.add_run(spec, 0..replicates, stored)
    }

    fn join(&mut self, number: u64) -> WorkerId {
        let spec = WorkerSpec {
            instance: Instance(number),
            name: String::new(),
            threads: 1,
            allow_scripts: false,
            models: [("test".into(), 1)].into(),
        };
        self.scheduler.handle_joined(WorkerId(number), spec);
        self.pass(Duration::ZERO);
        WorkerId(number)
    }

    fn pass(&mut self, time: Duration) {
        self.scheduler.set_time(self.scheduler.now + time);
        // Twice: offers are answered in the first round.
        for _ in 0..2 {
            self.scheduler.advance();
            while let Some(command) = self.scheduler.poll() {
                match command {
                    Command::Offer { worker, run, .. } => {
                        self.scheduler.handle_ready(worker, run, Some(Probe::default()))
                    }
                    Command::Lease { worker, lease } => self.leases.push((worker, lease)),
                    Command::Ended { run, ending, .. } => self.endings.push((run, ending)),
                    _ => {}
                }
            }
        }
        self.leases.retain(|(worker, lease)| self.scheduler.leased(*worker, lease.id).is_some());
        self.scheduler.check_invariants();
    }

    /// Computes the oldest lease, at a microsecond a replicate.
    fn compute_one(&mut self) -> u64 {
        let (worker, Lease { id, range, .. }) = self.leases.remove(0);
        let replicates = range.end - range.start;
        let elapsed = Duration::from_micros(replicates);
        self.scheduler.set_time(self.scheduler.now + elapsed);
        self.scheduler.handle_heartbeat(worker, self.leases.iter().map(|(_, lease)| lease.id));
        let report = Report { range, fingerprint: Hash::default(), elapsed, disturbed: false };
        assert_eq!(
            self.scheduler.handle_result(worker, id, report),
            Verdict::Commit { unaudited: false }
        );
        self.pass(Duration::ZERO);
        replicates
    }
}

#[test]
fn a_slow_replicate_keeps_its_lease_and_a_silent_worker_loses_it() {
    let mut bench = Bench::new();
    bench.add_run(0, 1, None);
    let worker = bench.join(1);
    let lease = bench.leases[0].1.id;
    for _ in 0..1_000 {
        bench.scheduler.handle_heartbeat(worker, [lease]);
        bench.pass(2 * SECOND);
    }
    assert_eq!(bench.leases[0].1.id, lease);
    bench.pass(11 * SECOND);
    assert!(bench.leases.is_empty() && bench.scheduler.workers().count() == 0);
}

#[test]
fn the_coordinator_decides_when_four_workers_all_differ() {
    let mut bench = Bench::new();
    bench.scheduler.policy.share = 1.0;
    bench.add_run(0, 1, None);
    (0..5).for_each(|number| _ = bench.join(number));
    for claim in 0..4 {
        bench.pass(Duration::ZERO);
        let (worker, Lease { id, range, .. }) = bench.leases.remove(0);
        let (fingerprint, elapsed) = (Hash([claim; 32]), Duration::ZERO);
        let report = Report { range, fingerprint, elapsed, disturbed: false };
        bench.scheduler.handle_result(worker, id, report);
    }
    let commands: Vec<_> = std::iter::from_fn(|| bench.scheduler.poll()).collect();
    assert!(matches!(commands[..], [Command::Referee { .. }]));
}

#[test]
fn an_idle_worker_overtakes_a_straggler() {
    let mut bench = Bench::new();
    let run = bench.add_run(0, 100, None);
    let (_, idle) = (bench.join(1), bench.join(2));
    assert_eq!(bench.leases.len(), 1);
    bench.pass(2 * SECOND);
    bench.leases.retain(|(worker, _)| *worker == idle);
    assert_eq!(bench.compute_one(), 100);
    assert!(matches!(bench.endings[..], [(ended, Ending::Complete)] if ended == run));
}

#[test]
fn a_portion_that_kills_workers_fails_its_run_and_is_narrowed_down() {
    const DEADLY: u64 = 77_777;
    let mut bench = Bench::new();
    bench.add_run(0, 1_000_000, None);
    let mut deaths = 0;
    bench.join(deaths);
    while bench.endings.is_empty() {
        if bench.leases[0].1.range.contains(&DEADLY) {
            bench.scheduler.remove_worker(WorkerId(deaths), true);
            deaths += 1;
            bench.join(deaths);
        } else {
            bench.compute_one();
        }
    }
    let Ending::Failed(Failure::WorkersDied { replicates, .. }) = &bench.endings[0].1 else {
        panic!("{:?}", bench.endings)
    };
    assert_eq!(deaths, 5);
    assert!(replicates.contains(&DEADLY) && replicates.clone().count() <= 200, "{replicates:?}");
}

#[test]
fn a_small_run_does_not_wait_behind_a_large_one() {
    let mut bench = Bench::new();
    bench.add_run(0, 1 << 40, None);
    bench.join(1);
    (0..50).for_each(|_| _ = bench.compute_one());
    let (small, submitted_at) = (bench.add_run(1, 500_000, None), bench.scheduler.now);
    bench.pass(Duration::ZERO);
    while bench.endings.is_empty() {
        bench.compute_one();
    }
    assert!(matches!(bench.endings[..], [(ended, Ending::Complete)] if ended == small));
    assert!(bench.scheduler.now - submitted_at < 3 * SECOND, "half a second of work took too long");
}

#[test]
fn portions_grow_to_half_a_second_and_shrink_at_the_end() {
    let mut bench = Bench::new();
    bench.add_run(0, 20_000_000, None);
    bench.join(1);
    let lengths: Vec<_> =
        std::iter::from_fn(|| bench.endings.is_empty().then(|| bench.compute_one())).collect();
    assert!((250_000..=750_000).contains(lengths.iter().max().unwrap()), "{lengths:?}");
    assert!(*lengths.last().unwrap() <= 15_000, "{lengths:?}");
}

#[test]
fn a_worker_holds_many_portions_only_while_they_are_short() {
    for (portion, held) in [(Some(4_000), 9), (None, 2)] {
        let mut bench = Bench::new();
        bench.add_run(0, 1 << 30, portion);
        bench.join(1);
        bench.compute_one();
        assert_eq!(bench.leases.len(), held);
    }
}

#[test]
fn extending_a_run_in_progress_computes_nothing_twice() {
    let mut bench = Bench::new();
    bench.add_run(0, 1_024, Some(64));
    bench.join(1);
    let mut computed = bench.compute_one();
    let cuts = Cuts { replicates: 2_048, looks: false };
    let spec = RunSpec { cuts, ..bench.scheduler.runs.values().next().unwrap().spec };
    let mut done = RangeSet::default();
    done.insert(0..computed);
    bench.scheduler.add_run(
        spec,
        0..2_048,
        Stored { cells: vec![StoredCell { done, ..blank(0) }], ..Stored::default() },
    );
    while bench.endings.len() < 2 {
        computed += bench.compute_one();
    }
    assert_eq!(computed, 2_048);
}

#[test]
fn a_worker_gets_only_the_kinds_and_revisions_that_it_has() {
    let mut bench = Bench::new();
    let first = bench.add_run(0, 100, None);
    let spec = bench.scheduler.runs[&first].spec;
    let others = [RunSpec { revision: 2, ..spec }, RunSpec { kind: "other", ..spec }].map(|spec| {
        let cells = vec![blank(spec.revision as u8)];
        (bench.scheduler.add_run(spec, 0..100, Stored { cells, ..Stored::default() }), spec)
    });
    bench.join(1);
    assert_eq!(bench.compute_one(), 100);
    assert!(bench.leases.is_empty());
    for (run, RunSpec { kind, revision, .. }) in others {
        let reason = KeptOut::LacksModel { kind, revision };
        assert_eq!(bench.scheduler.waiting(run), Some(Waiting::AllKeptOut("", &reason)));
    }
}

#[test]
fn no_portion_splits_a_batch() {
    let mut bench = Bench::new();
    let first = bench.add_run(0, 1, None);
    let cuts = Cuts { replicates: 3_000_001, looks: false };
    let spec = RunSpec { cuts, ..bench.scheduler.runs[&first].spec };
    let cells = vec![StoredCell { batch: 1_000, ..blank(1) }];
    bench.scheduler.add_run(spec, 0..cuts.replicates, Stored { cells, ..Stored::default() });
    bench.join(1);
    while bench.endings.len() < 2 {
        assert_eq!(bench.leases[0].1.range.start % 1_000, 0);
        bench.compute_one();
    }
}
