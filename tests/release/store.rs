//! A store that the first release wrote opens whole, and each of its runs resumes.

use serde_json::Value;

use crate::compare::{Rows, assert_export, assert_fields, assert_results};
use crate::support::{Sandbox, wait_until};
use crate::{recorded, recorded_json};

fn with_store(folder: &str) -> Sandbox {
    let sandbox = Sandbox::with_studies();
    sandbox.write(&format!("{folder}/store.sqlite"), recorded("store/store.sqlite"));
    sandbox
}

fn recorded_runs() -> Vec<Value> {
    recorded_json("store/status.json")["runs"].as_array().unwrap().clone()
}

fn rows(study: &str) -> Rows {
    let kept = ["python", "python-unfinished", "r", "r-unfinished", "quantiles"];
    if kept.contains(&study) { Rows::Kept } else { Rows::Dropped }
}

/// `study` has the results and rows that the first release read from the store.
fn assert_whole(sandbox: &Sandbox, study: &str) {
    let released = recorded_json(&format!("store/{study}.json"));
    assert_results(&sandbox.json(&format!("results {study}")), &released, rows(study));
    sandbox.ok(&format!("export {study} --output rows.csv"));
    assert_export(sandbox.read("rows.csv").as_bytes(), &recorded(&format!("store/{study}.csv")));
}

/// It reuses all that is stored, and ends as an undisturbed run of the first release did.
fn assert_resumes(sandbox: &Sandbox, study: &str) {
    let stored = recorded_json(&format!("store/{study}.json"))["done"].as_u64().unwrap();
    let resumed = sandbox.run(&format!("run {study}.toml --format json"));
    let said = resumed.stderr.replace(',', "");
    assert!(stored > 0 && said.contains(&format!("reused {stored} of")), "{stored}: {said}");
    let released = recorded_json(&format!("store/{study}.whole.json"));
    assert_results(&serde_json::from_str(&resumed.success()).unwrap(), &released, rows(study));
    sandbox.ok(&format!("verify {study} --sample 3"));
}

#[test]
fn it_opens_whole_before_and_after_it_has_had_a_new_owner() {
    let (sandbox, runs) = (with_store(".replicarlo"), recorded_runs());
    assert_eq!(runs.len(), 9);
    for _ in 0..2 {
        let status = sandbox.json("status");
        for run in &runs {
            let mut listed = status["runs"].as_array().unwrap().iter();
            assert_fields(listed.find(|it| it["id"] == run["id"]).unwrap(), run, &["reason"]);
            assert_whole(&sandbox, run["name"].as_str().unwrap());
        }
        sandbox.ok("run quantiles.toml --seed 1");
        sandbox.ok("run quantiles.toml");
    }
}

#[test]
fn runs_of_built_in_models_resume() {
    let sandbox = with_store(".replicarlo");
    for study in ["stop", "quantiles", "shard", "merged", "unfinished"] {
        assert_resumes(&sandbox, study);
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn runs_of_scripts_resume() {
    let sandbox = with_store(".replicarlo");
    for study in ["python", "r", "python-unfinished", "r-unfinished"] {
        assert_resumes(&sandbox, study);
    }
}

#[test]
fn its_shard_merges_with_shards_of_today() {
    let sandbox = with_store("second");
    sandbox.ok("run shard.toml --shard 1/3 --store first");
    sandbox.ok("run shard.toml --shard 3/3 --store third");
    let merged = sandbox.json("merge shard.toml first second third");
    assert_results(&merged, &recorded_json("store/shard.whole.json"), Rows::Dropped);
}

#[test]
fn a_coordinator_finishes_the_run_that_was_killed() {
    let sandbox = with_store("hub");
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("--threads 1"));
    let status = || sandbox.json("status unfinished --access hub/client.access");
    wait_until("the run completes", || status()["runs"][0]["state"] == "complete");
    let results = sandbox.json("results unfinished --access hub/client.access");
    assert_results(&results, &recorded_json("store/unfinished.whole.json"), Rows::Dropped);
}
