//! Exports, read with Rust alone.

use std::collections::HashMap;

use rustix::process::Signal;

use crate::STUDY;
use crate::support::{BINARY, Process, Sandbox, wait_until};

/// The records of a CSV file that has no quoted fields.
fn records(text: &str) -> Vec<HashMap<&str, &str>> {
    let mut lines = text.lines().map(|line| line.split(','));
    let header = lines.next().unwrap();
    lines.map(|fields| header.clone().zip(fields).collect()).collect()
}

#[test]
fn rows_are_in_order_and_have_the_bits_of_replay() {
    let sandbox = Sandbox::with(STUDY);
    sandbox.ok("run e.toml");
    sandbox.ok("export e.toml --output rows.csv");
    let text = sandbox.read("rows.csv");
    assert!(text.starts_with("errors,replications,replicate,ols_intercept,ols_intercept.se,"));
    let rows = records(&text);
    assert!(rows.iter().map(|row| row["replicate"].parse()).eq((0..4 * 501).map(|i| Ok(i % 501))));
    assert_eq!((rows[0]["egls_A"], rows[0]["rao"], rows[0]["error"]), ("", "", ""));

    let replayed = sandbox.ok("replay e.toml --cell 3 --replicate 77");
    let replayed: serde_json::Value = serde_json::from_str(&replayed).unwrap();
    let row = &rows[3 * 501 + 77];
    assert_eq!((row["errors"], row["replications"]), ("lognormal", "12"));
    for column in ["ols_A", "egls_B.se", "egls_B.lower", "ols_intercept.upper", "rao_statistic"] {
        assert_eq!(row[column].parse::<f64>().unwrap(), replayed["row"][column], "{column}");
    }
    assert_eq!(row["rao"], replayed["row"]["rao"].to_string().to_uppercase());
}

#[test]
fn kept_and_recomputed_rows_give_one_file_locally_and_from_a_coordinator() {
    let sandbox = Sandbox::with(STUDY);
    sandbox.write("kept.toml", format!("keep_rows = true\n{STUDY}"));
    sandbox.ok("run e.toml");
    sandbox.ok("export e.toml --output local.csv");
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("--threads 2"));
    sandbox.ok("submit kept.toml --access hub/client.access --portion 37 --wait");
    sandbox.ok("export kept.toml --access hub/client.access --output remote.csv");
    assert!(sandbox.read("local.csv") == sandbox.read("remote.csv"));
}

#[test]
fn a_write_that_fails_names_the_file_and_leaves_the_old_one() {
    let sandbox = Sandbox::with(STUDY);
    sandbox.ok("run e.toml");
    for (command, file) in [("export", "f.csv"), ("export", "f.parquet"), ("report", "f.html")] {
        sandbox.write(file, "old");
        // 32 KiB is enough to read the store, and too little for any of these.
        let limited = format!("ulimit -f 64; exec \"$0\" {command} e.toml --output {file}");
        let process = Process::start(sandbox.program("sh").args(["-c", &limited, BINARY]));
        process.wait().failure(1, &[&format!("cannot write {file}: File too large"), "free space"]);
        assert_eq!(sandbox.read(file), "old");
        assert!(!sandbox.path(&format!("{file}.partial")).exists());
    }
}

#[test]
fn an_interrupted_export_leaves_the_earlier_file_and_no_draft() {
    let sandbox = Sandbox::with("replicates = 1e7\nseed = 8\n[model]\nkind = 'extremes'\nn = 2");
    sandbox.ok("run e.toml");
    sandbox.write("rows.csv", "earlier");
    let (export, draft) = (sandbox.spawn("export e -o rows.csv"), sandbox.path("rows.csv.partial"));
    wait_until("the draft", || draft.exists());
    export.signal(Signal::INT);
    export.wait().failure(130, &[]);
    assert!(!draft.exists() && sandbox.read("rows.csv") == "earlier");
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_rows() {
    /// The peak memory of an export, in KiB, as last seen while it ran.
    fn peak_kib(sandbox: &Sandbox, replicates: u64, file: &str) -> u64 {
        sandbox.ok(&format!("run e.toml --replicates {replicates}"));
        let mut export = sandbox.spawn(&format!("export e.toml --threads 1 --output {file}"));
        let mut peak = 0;
        while !export.has_exited() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", export.id())).unwrap();
            let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
            peak = field.map_or(peak, |kib| kib.trim_end_matches("kB").trim().parse().unwrap());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        export.wait().success();
        peak
    }
    let sandbox = Sandbox::with("replicates = 1\nseed = 8\n[model]\nkind = 'extremes'\nn = 2");
    // The few rows already fill every buffer. Holding the further ones would take 12 MB or more.
    for (file, few, many) in [("f.csv", 150_000, 650_000), ("f.parquet", 1_050_000, 1_600_000)] {
        let (small, large) = (peak_kib(&sandbox, few, file), peak_kib(&sandbox, many, file));
        assert!(large < small + 8_000 && large < 195_000, "{file}: {small} KiB, then {large}");
    }
}
