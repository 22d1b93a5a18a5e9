//! Real processes that die, freeze and are cut off.

use std::process::Command;
use std::time::Duration;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rustix::process::Signal;

use crate::experiments::{CLIENT, ENDLESS, SMALL};
use crate::support::{BINARY, Process, Sandbox, figure, wait_until};

/// `REPLICARLO_KILLS=1000` makes more than the usual 100.
#[test]
fn random_kills_lose_nothing() {
    let kills = std::env::var("REPLICARLO_KILLS").map_or(100, |count| count.parse().unwrap());
    let sandbox = Sandbox::with(ENDLESS);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut coordinator = sandbox.coordinator("--audit 0.1");
    let mut workers = sandbox.workers(3);
    sandbox.ok(&format!("submit e.toml {CLIENT} --portion 256"));
    sandbox.wait_for_progress("hub");
    for _ in 0..kills {
        std::thread::sleep(Duration::from_millis(rng.next_u64() % 120));
        if let Some(worker) = workers.get_mut(rng.next_u64() as usize % 4) {
            *worker = sandbox.worker("--threads 1");
            continue;
        }
        let reported = sandbox.done("hub");
        drop(coordinator);
        let stored =
            figure(&sandbox.json("results e --store hub"), "ols_A", "mean")["count"].as_u64();
        assert!(stored >= Some(reported), "{stored:?} are stored of {reported}");
        coordinator = sandbox.coordinator("--audit 0.1");
    }
    sandbox.wait_for_progress("hub");
    sandbox.finish_endless_run();
}

#[test]
fn a_frozen_worker_is_dropped_and_may_return() {
    let sandbox = Sandbox::with(ENDLESS);
    let _coordinator = sandbox.coordinator("");
    let frozen = sandbox.workers(1).remove(0);
    sandbox.ok(&format!("submit e.toml {CLIENT} --portion 64"));
    sandbox.wait_for_progress("hub");
    frozen.signal(Signal::STOP);
    sandbox.wait_for_workers(0);
    frozen.signal(Signal::CONT);
    sandbox.wait_for_workers(1);
    sandbox.wait_for_progress("hub");

    // While it is frozen again, another worker takes over the portions that it holds.
    frozen.signal(Signal::STOP);
    let _other = sandbox.worker("--threads 1");
    sandbox.finish_endless_run();
}

#[test]
fn a_small_run_finishes_beside_an_endless_one() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.write("endless.toml", ENDLESS.replace("seed = 7", "seed = 8"));
    let _coordinator = sandbox.coordinator("");
    let _workers = sandbox.workers(1);
    sandbox.ok(&format!("submit endless.toml {CLIENT}"));
    sandbox.wait_for_progress("hub");
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
    assert_eq!(sandbox.json(&format!("status endless {CLIENT}"))["runs"][0]["state"], "running");
}

#[test]
fn services_stop_on_a_signal_with_streams_open() {
    let sandbox = Sandbox::with(ENDLESS);
    let coordinator = sandbox.coordinator("");
    let mut workers = sandbox.workers(2);
    let client = sandbox.spawn(&format!("submit e.toml {CLIENT} --wait --portion 1e11"));
    wait_until("the portions are leased", || {
        sandbox.ok("status --store hub --format json").matches("\"leases\": 1").count() == 2
    });
    let worker = workers.remove(0);
    worker.let_compute();
    worker.signal(Signal::TERM);
    // The watchdog that ends a process which takes too long would give 130.
    assert_eq!(worker.wait().code, Some(0));
    wait_until("what it had finished is stored", || sandbox.done("hub") > 0);
    coordinator.signal(Signal::TERM);
    assert_eq!(coordinator.wait().code, Some(0));
    client.signal(Signal::INT);
    client.wait().failure(130, &["goes on"]);
}

/// Two network namespaces joined by a cable, removed when dropped.
struct Hosts([String; 2]);

impl Hosts {
    fn new() -> Self {
        let hosts =
            Self(["hub", "far"].map(|name| format!("replicarlo-{name}-{}", std::process::id())));
        let [hub, far] = &hosts.0;
        ip(&format!("netns add {hub}"));
        ip(&format!("netns add {far}"));
        ip(&format!("-n {hub} link add cable type veth peer name cable netns {far}"));
        for (host, address) in [(hub, "192.0.2.1/30"), (far, "192.0.2.2/30")] {
            ip(&format!("-n {host} address add {address} dev cable"));
            ip(&format!("-n {host} link set cable up"));
            ip(&format!("-n {host} link set lo up"));
        }
        hosts
    }

    fn start(&self, host: usize, sandbox: &Sandbox, arguments: &str) -> Process {
        let mut command = sandbox.program("ip");
        Process::start(
            command.args(["netns", "exec", &self.0[host], BINARY]).args(arguments.split(' ')),
        )
    }

    /// Packets vanish on arrival, so neither end is told.
    fn cut(&self) {
        for host in &self.0 {
            ip(&format!("netns exec {host} nft add table inet cut"));
            ip(&format!(
                "netns exec {host} nft add chain inet cut in {{ type filter hook input priority 0 ; }}"
            ));
            ip(&format!("netns exec {host} nft add rule inet cut in iifname cable drop"));
        }
    }

    fn mend(&self) {
        self.0.iter().for_each(|host| ip(&format!("netns exec {host} nft delete table inet cut")));
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|host| _ = Command::new("ip").args(["netns", "delete", host]).status());
    }
}

fn ip(arguments: &str) {
    assert!(
        Command::new("ip").args(arguments.split(' ')).status().unwrap().success(),
        "ip {arguments}"
    );
}

#[test]
#[ignore = "needs root, iproute2 and nftables"]
fn a_partition_heals_with_the_same_digest() {
    let (sandbox, hosts) = (Sandbox::with(ENDLESS), Hosts::new());
    let _coordinator =
        hosts.start(0, &sandbox, "coordinator --store hub --listen 192.0.2.1:7070").listening();
    let _worker = hosts.start(1, &sandbox, "worker --access hub/worker.access --threads 1");
    let submit = |arguments: &str| {
        hosts.start(0, &sandbox, &format!("submit e.toml {CLIENT} {arguments}")).wait()
    };
    submit("--portion 64").success();
    sandbox.wait_for_progress("hub");
    hosts.cut();
    sandbox.wait_for_workers(0);
    hosts.mend();
    sandbox.wait_for_progress("hub");

    sandbox.ok("cancel e --store hub");
    let done = sandbox.done("hub");
    let replicates = format!("--replicates {}", done + 100_003);
    let finished = submit(&format!("--wait --format json {replicates}"));
    assert_eq!(crate::experiments::reused(&finished), done);
    assert_eq!(finished.success(), sandbox.fresh(&replicates));
}
