//! The everyday commands.

use std::fs;
use std::path::Path;

use crate::experiments::{CLIENT, SMALL};
use crate::support::{Process, Sandbox, figure};

#[test]
fn every_example_comes_from_init_and_passes_check() {
    let listed = Sandbox::new().ok("init --list");
    let examples = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let names = examples.filter_map(|entry| {
        Some(entry.ok()?.file_name().to_str()?.strip_suffix(".toml")?.to_owned())
    });
    for name in names {
        let sandbox = Sandbox::new();
        assert!(listed.contains(&name));
        sandbox.ok(&format!("init {name}"));
        assert!(sandbox.ok("check").contains(&format!("{name} is valid")));
    }
}

#[test]
fn init_never_overwrites() {
    let sandbox = Sandbox::new();
    sandbox.write("experiment.toml", "mine");
    sandbox.run("init").failure(1, &["exists already"]);
    assert_eq!(sandbox.read("experiment.toml"), "mine");
}

#[test]
fn replay_gives_the_rows_behind_the_results() {
    let sandbox = Sandbox::with(&SMALL.replace("[0, 0.5]", "[0.5, 0]"));
    let replayed = |replicate| {
        let replay = crate::experiments::parse(
            &sandbox.ok(&format!("replay e.toml --replicate {replicate}")),
        );
        assert!(replay["data"].is_object() && replay["stream"].is_object(), "{replay}");
        replay["row"]["egls_A"].as_f64().unwrap()
    };
    let values = [0, 1, 2].map(replayed);
    assert!(!sandbox.path(".replicarlo").exists());
    let results = sandbox.json("run e.toml --replicates 3");
    assert_eq!(
        figure(&results, "egls_A", "max")["value"].as_f64(),
        values.into_iter().reduce(f64::max)
    );
    assert_eq!(
        figure(&results, "egls_A", "min")["value"].as_f64(),
        values.into_iter().reduce(f64::min)
    );
}

#[test]
fn a_run_goes_by_its_file_id_or_name() {
    let sandbox = Sandbox::with(SMALL);
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker(""));
    let id = sandbox.ok(&format!("submit e.toml {CLIENT}"));
    let (own, reseeded) = (sandbox.submit("").success(), sandbox.submit("--seed 8").success());
    let results = |run: &str| sandbox.ok(&format!("results {run} {CLIENT} --format json"));
    assert_eq!([results(&id), results("e.toml"), results("e")], [own.as_str(), &own, &reseeded]);

    let mut status = sandbox.command("status --format json");
    let status =
        Process::start(status.env("REPLICARLO_ACCESS", "hub/client.access")).wait().success();
    let run = &crate::experiments::parse(&status)["runs"][0];
    assert_eq!(
        (&run["id"], &run["state"], &run["done"]),
        (&id.trim().into(), &"complete".into(), &4006.into())
    );
}

#[test]
fn a_file_larger_than_a_grpc_message_travels() {
    let sandbox = Sandbox::with(
        "replicates = 20\nseed = 1\n[model]\nkind = 'bootstrap'\nn = 9\n\
         resamples = 19\ndata = 'big.csv'\ncolumn = 'x'",
    );
    let rows: String = (0..5_000).map(|i| format!("{i},{}\n", "y".repeat(1_000))).collect();
    sandbox.write("big.csv", format!("x,note\n{rows}"));
    let _coordinator = sandbox.coordinator("");
    // The worker shares no folder with the client.
    let elsewhere = Sandbox::new();
    elsewhere.write("hub/worker.access", sandbox.read("hub/worker.access"));
    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    elsewhere.worker("--idle-exit 3").wait().success();
    assert_eq!(sandbox.ok("results e --store hub --format json"), sandbox.fresh(""));
}

#[test]
fn a_name_cannot_drive_the_terminal() {
    let sandbox =
        Sandbox::with(&format!("name = \"a\\u001b[2J\\u202e\\n'; DROP TABLE runs\"\n{SMALL}"));
    for command in ["check", "run", "status", "cancel e.toml", "delete e.toml"] {
        let finished = sandbox.run(command).failure(0, &[]);
        let said = finished.stdout + &finished.stderr;
        assert!(said.contains(r"a\u{1b}[2J\u{202e}\n'; DROP TABLE"), "{said}");
        assert!(!said.contains(['\x1b', '\u{202e}']), "{said}");
    }
}

#[test]
fn version_and_completions_print() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("--version").contains("(numerics 1)"));
    assert!(sandbox.ok("completions bash").contains("--idle-exit"));
}
