//! Stores that are damaged, full, foreign, or written by a released version.

use std::fs;

use rusqlite::Connection;

use crate::experiments::{CLIENT, ENDLESS, SMALL, parse, reused};
use crate::support::{BINARY, Process, Sandbox, wait_until};

const DATABASE: &str = ".replicarlo/store.sqlite";

fn database(sandbox: &Sandbox) -> Connection {
    Connection::open(sandbox.path(DATABASE)).unwrap()
}

/// Flips one bit in the middle of a column of a table's `nth` row.
fn flip_a_bit(sandbox: &Sandbox, table: &str, column: &str, nth: u32) {
    let (db, row) =
        (database(sandbox), format!("rowid = (SELECT rowid FROM {table} LIMIT 1 OFFSET {nth})"));
    let mut bytes: Vec<u8> = db
        .query_row(&format!("SELECT {column} FROM {table} WHERE {row}"), [], |r| r.get(0))
        .unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    db.execute(&format!("UPDATE {table} SET {column} = ? WHERE {row}"), [bytes]).unwrap();
}

#[test]
fn a_damaged_record_is_detected_and_recomputed() {
    let sandbox = Sandbox::with(&format!("{SMALL}[summary]\nquantiles = [0.5]"));
    let reference = sandbox.ok("run e.toml --format json --portion 100 --threads 1");
    let mend = |lost: u64| {
        let again = sandbox.run("run e.toml --format json --portion 100");
        assert_eq!(reused(&again), 2 * 2003 - lost);
        assert_eq!(again.success(), reference);
    };
    flip_a_bit(&sandbox, "portions", "record", 3);
    let partial = sandbox.run("results e --format json").failure(0, &["damaged"]);
    assert_eq!(parse(&partial.stdout)["complete"], false);
    sandbox.run("verify e").failure(1, &["damaged"]);
    mend(100);
    flip_a_bit(&sandbox, "portion_rows", "data", 5);
    sandbox.run("results e").failure(1, &["damaged"]);
    mend(100);
    database(&sandbox).execute("UPDATE portions SET start = start + 1 WHERE id = 2", []).unwrap();
    mend(100);
    flip_a_bit(&sandbox, "files", "data", 0);
    sandbox.run("results e").failure(1, &["damaged"]);
    mend(0);
    flip_a_bit(&sandbox, "runs", "record", 0);
    mend(0);
}

#[test]
fn merge_rescues_a_store_with_a_ruined_page() {
    let sandbox = Sandbox::with(SMALL);
    let reference = sandbox.ok("run e.toml --format json --portion 20");
    let mut bytes = fs::read(sandbox.path(DATABASE)).unwrap();
    let page = bytes.len() / 4096 * 3 / 4 * 4096;
    bytes[page..page + 4096].fill(0xAA);
    sandbox.write(DATABASE, bytes);
    sandbox.run("run e.toml").failure(1, &["replicarlo merge"]);
    sandbox.run("merge e.toml .replicarlo --store rescued").failure(1, &["damaged"]);
    let finished = sandbox.run("run e.toml --format json --store rescued");
    assert!(reused(&finished) > 2_000);
    assert_eq!(finished.success(), reference);
}

#[test]
fn merge_rescues_a_store_that_has_lost_its_end() {
    let sandbox = Sandbox::with(SMALL);
    let reference = sandbox.ok("run e.toml --format json --portion 20");
    let whole = fs::read(sandbox.path(DATABASE)).unwrap();
    for cut in [8_192, 10_000, whole.len() / 3] {
        sandbox.write(DATABASE, &whole[..whole.len() - cut]);
        sandbox.run("run e.toml").failure(1, &["replicarlo merge"]);
        let merge = sandbox.run(&format!("merge e.toml .replicarlo --store rescued-{cut}"));
        assert!(!merge.failure(1, &["is damaged"]).stderr.contains("replicarlo merge"));
        let finished = sandbox.run(&format!("run e.toml --format json --store rescued-{cut}"));
        let left = 1.0 - cut as f64 / whole.len() as f64;
        assert!(reused(&finished) as f64 > (left - 0.1) * 2.0 * 2003.0, "{cut}: {finished:?}");
        assert_eq!(finished.success(), reference);
    }
}

#[test]
fn a_newer_or_foreign_store_is_refused_untouched() {
    let sandbox = Sandbox::with(SMALL);
    let refused = |complaint: &str| {
        let before = fs::read(sandbox.path(DATABASE)).unwrap();
        for command in
            ["run e.toml", "status", "results e", "delete e", "coordinator --listen 127.0.0.1:0"]
        {
            sandbox.run(command).failure(1, &[complaint]);
        }
        assert_eq!(fs::read(sandbox.path(DATABASE)).unwrap(), before);
    };
    sandbox.ok("run e.toml");
    database(&sandbox).pragma_update(None, "user_version", 2).unwrap();
    refused("upgrade Replicarlo");
    sandbox.write(DATABASE, "somebody's notes");
    refused("not a Replicarlo store");
}

fn resumes_after_a_failed_write(sandbox: &Sandbox, store: &str) {
    let done = sandbox.done(store);
    let replicates = format!("--replicates {}", done + 10_007);
    let resumed = sandbox.run(&format!("run e.toml --format json --store {store} {replicates}"));
    assert!(done > 0 && reused(&resumed) == done);
    assert_eq!(resumed.success(), sandbox.fresh(&replicates));
}

#[test]
fn a_failed_write_leaves_a_store_that_resumes() {
    let sandbox = Sandbox::with(ENDLESS);
    let limited =
        ["-c", "ulimit -f 2000 && exec \"$0\" run e.toml --portion 16 --threads 2", BINARY];
    Process::start(sandbox.program("sh").args(limited)).wait().failure(1, &["free disk space"]);
    resumes_after_a_failed_write(&sandbox, ".replicarlo");
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_full_disk_leaves_a_store_that_resumes() {
    let sandbox = Sandbox::with(ENDLESS);
    // The mount lives in a namespace of its own, and ends with it.
    let script = "mkdir small && mount -t tmpfs -o size=1m none small
        \"$0\" run e.toml --portion 16 --threads 2 --store small; code=$?; cp -r small roomy; exit $code";
    let full =
        Process::start(sandbox.program("unshare").args(["--mount", "sh", "-c", script, BINARY]))
            .wait();
    full.failure(1, &["disk is full", "free disk space"]);
    resumes_after_a_failed_write(&sandbox, "roomy");
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_run_is_deleted_from_a_disk_with_no_byte_free() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.write("many.toml", ENDLESS.replace("seed = 7", "seed = 8"));
    sandbox.write("rows.toml", format!("keep_rows = true\n{ENDLESS}"));
    let reference = sandbox.fresh("");
    // Small portions fill the pages of a tree, and rows fill pages of their own.
    let script = "set -e; mkdir small; mount -t tmpfs -o size=24m none small
        export REPLICARLO_STORE=small
        \"$0\" run many.toml --replicates 20000 --portion 16 >/dev/null
        \"$0\" run rows.toml --replicates 30000 >/dev/null
        \"$0\" run e.toml >/dev/null
        for run in many rows; do
            cat /dev/zero >>small/filler 2>/dev/null || true
            \"$0\" delete $run >/dev/null
        done
        test $(stat -c %s small/store.sqlite) -lt 300000
        \"$0\" results e --format json";
    let mut unshared = sandbox.program("unshare");
    let deleted = Process::start(unshared.args(["--mount", "sh", "-c", script, BINARY])).wait();
    assert_eq!(deleted.success(), reference);
}

#[test]
fn a_deletion_that_fails_leaves_the_coordinator_serving_and_can_be_repeated() {
    let sandbox = Sandbox::with(&format!("keep_rows = true\n{SMALL}"));
    sandbox.ok("run e.toml --store hub --portion 20");
    // The store is already longer than the limit, so no write to its later pages can succeed.
    let limited = "ulimit -f 400 && exec \"$0\" coordinator --store hub --listen 127.0.0.1:0";
    let coordinator = Process::start(sandbox.program("sh").args(["-c", limited, BINARY]));
    let mut coordinator = coordinator.listening();
    sandbox.run(&format!("delete e {CLIENT}")).failure(1, &["free disk space"]);
    assert_eq!(sandbox.json(&format!("status {CLIENT}"))["runs"][0]["name"], "e");
    assert!(!coordinator.has_exited());
    drop(coordinator);
    sandbox.ok("delete e --store hub");
    assert!(sandbox.path("hub/store.sqlite").metadata().unwrap().len() < 100_000);
}

#[test]
fn deleting_a_run_frees_only_its_own_space() {
    let sandbox = Sandbox::with(SMALL);
    let size = || sandbox.path(DATABASE).metadata().unwrap().len();
    let reference = sandbox.ok("run e.toml --format json");
    let before = size();
    sandbox.write(
        "wide.toml",
        format!("keep_rows = true\n{}", SMALL.replace("[0, 0.5]", "[0.1, 0.2, 0.3]")),
    );
    sandbox.ok("run wide.toml");
    sandbox.write("twin.toml", SMALL);
    sandbox.ok("run twin.toml");
    assert!(size() > before + 1_000_000);
    sandbox.ok("delete wide");
    sandbox.ok("delete twin.toml");
    assert!(size() <= before + 8_192);
    assert_eq!(sandbox.ok("results e --format json"), reference);
    sandbox.run("results wide").failure(1, &["no run `wide`"]);
}

/// The fixture is never regenerated: a later format adds its own beside it.
#[test]
fn a_store_of_format_1_opens_and_resumes() {
    let sandbox = Sandbox::new();
    let fixture = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1");
    for entry in fs::read_dir(fixture).unwrap().map(Result::unwrap) {
        sandbox.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    // Later versions may add fields, but must keep these.
    let assert_same = |found: serde_json::Value, file: &str| {
        let released = |document: &serde_json::Value| -> Vec<_> {
            let fields = |figure: &serde_json::Value| {
                // Kept rows now give `se_error` a better Monte Carlo error.
                let corrected = file == "finished.json" && figure["measure"] == "se_error";
                let mcse = (!corrected).then(|| figure["mcse"].clone());
                (
                    ["cell", "outcome", "measure", "value", "count"].map(|key| figure[key].clone()),
                    mcse,
                )
            };
            document["results"].as_array().unwrap().iter().map(fields).collect()
        };
        let expected = parse(&sandbox.read(file));
        assert_eq!(
            (&found["digest"], released(&found)),
            (&expected["digest"], released(&expected))
        );
    };
    assert_same(sandbox.json("results finished --store ."), "finished.json");
    sandbox.ok("verify finished --all --store .");
    sandbox.ok("export finished --output rows.csv --store .");
    assert_eq!(sandbox.json("results half --store .")["complete"], false);

    let done = sandbox.json("status half --store .")["runs"][0]["done"].as_u64().unwrap();
    sandbox.write("hub/store.sqlite", fs::read(sandbox.path("store.sqlite")).unwrap());
    let resumed = sandbox.run("run half.toml --format json --store .");
    assert!(done > 0 && reused(&resumed) == done);
    assert_same(parse(&resumed.success()), "half.json");

    // A coordinator takes the run up from the stored experiment alone.
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker(""));
    wait_until("the run completes", || sandbox.last_run("hub")["state"] == "complete");
    assert_same(sandbox.json("results half --store hub"), "half.json");

    // A cell whose identity had drifted would be computed afresh.
    for name in ["bootstrap", "queue", "command"] {
        let again = sandbox.run(&format!("run {name}.toml --format json --store ."));
        assert_eq!(reused(&again), 9, "{name}");
        assert_same(parse(&again.success()), &format!("{name}.json"));
    }
}
