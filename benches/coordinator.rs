//! How many portions a second one coordinator commits.
//!
//! The real binary serves 256 one-thread workers over TLS on loopback. Their portions are so
//! short that the coordinator, not the arithmetic, sets the pace.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use replicarlo_proto::Dial;
use replicarlo_worker::Options;
use tokio_util::sync::CancellationToken;

use self::support::{Sandbox, wait_until};

const WORKERS: usize = 256;
const PORTION: u64 = 16;
const WARM_UP: Duration = Duration::from_secs(3);
const WINDOW: Duration = Duration::from_secs(10);

fn main() {
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    println!(
        "| Summaries of | Workers | Portions committed a second | Coordinator's CPU a portion |"
    );
    println!("|---|---|---|---|");
    let cases = [
        ("case 1, 8 outcomes", include_str!("experiments/case1.toml")),
        ("case 3, 44 outcomes", include_str!("experiments/case3.toml")),
    ];
    for (name, experiment) in cases {
        let sandbox = Sandbox::with(experiment);
        let coordinator = sandbox.coordinator("");
        let stop = CancellationToken::new();
        for _ in 0..WORKERS {
            let dial = Dial::Remote { access: sandbox.path("hub/worker.access"), address: None };
            let options = Options {
                threads: 1,
                allow_scripts: false,
                idle_exit: None,
                interpreters: Default::default(),
            };
            runtime.spawn(replicarlo_worker::work(dial, options, stop.clone()));
        }
        let status = || sandbox.json("status --access hub/client.access");
        let connected = || status()["workers"].as_array().map_or(0, Vec::len);
        wait_until("all workers have joined", || connected() == WORKERS);
        sandbox.ok(&format!(
            "submit e.toml --access hub/client.access --replicates 1e12 --portion {PORTION}"
        ));
        let sample = |after| {
            std::thread::sleep(after);
            let committed = status()["runs"][0]["done"].as_u64().expect("a count") / PORTION;
            (Instant::now(), committed, cpu_seconds(coordinator.id()))
        };
        let (start, end) = (sample(WARM_UP), sample(WINDOW));
        let portions = (end.1 - start.1) as f64;
        let (rate, cpu_us) =
            (portions / (end.0 - start.0).as_secs_f64(), 1e6 * (end.2 - start.2) / portions);
        println!("| {name} | {} | {rate:.0} | {cpu_us:.0} µs |", connected());
        stop.cancel();
    }
}

/// User and system time, from Linux's `/proc`, which counts in hundredths of a second.
fn cpu_seconds(process: u32) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).expect("Linux");
    stat.split(' ')
        .skip(13)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().expect("a count"))
        .sum::<f64>()
        / 100.0
}
