//! `save`, and the events by which a program follows a command.

use serde_json::Value;

use crate::experiments::{SMALL, parse};
use crate::support::{Process, Sandbox};

#[test]
fn a_saved_folder_gives_the_same_results_wherever_its_files_were() {
    let sandbox = Sandbox::new();
    sandbox.write("design.csv", "x\n1\n2\n4\n");
    sandbox.write("covariance.csv", "2,1,0\n1,2,0\n0,0,1\n");
    let text = format!(
        "# A note.\nreplicates = 5 # Another.\n[model]\nkind = 'regression'\nreplications = 9
        design = '../design.csv'\ncovariance = {:?}",
        sandbox.path("covariance.csv")
    );
    sandbox.write("study/e.toml", text);
    let results = sandbox.json("run study/e.toml --replicates 37 --seed 8");
    for file in ["design.csv", "covariance.csv"] {
        std::fs::remove_file(sandbox.path(file)).unwrap();
    }
    sandbox.ok("save e --output saved/here");
    assert_eq!(sandbox.path("saved").read_dir().unwrap().count(), 1);
    assert!(sandbox.read("saved/here/experiment.toml").contains("replicates = 37 # Another."));
    assert_eq!(sandbox.json("run saved/here/experiment.toml --store other"), results);
}

#[test]
fn saving_replaces_a_file_that_differs_only_on_request() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.ok("run e.toml --replicates 9");
    sandbox.write("saved/experiment.toml", "notes");
    sandbox.run("save e --output saved").failure(1, &["experiment.toml differs", "--overwrite"]);
    assert_eq!(sandbox.read("saved/experiment.toml"), "notes");
    sandbox.ok("save e --output saved --overwrite");
    sandbox.ok("save e --output saved");
    assert!(sandbox.read("saved/experiment.toml").contains("seed = 7"));
}

#[test]
fn events_give_the_run_and_the_other_forms_of_its_results() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.ok("run e.toml --replicates 100");
    let mut run = sandbox.command("run e.toml --format json");
    let finished = Process::start(run.env("REPLICARLO_LOG_FORMAT", "json")).wait();
    let events: Vec<Value> = finished.stderr.lines().map(parse).collect();
    let event = |kind: &str| events.iter().find(|event| event["event"] == kind).unwrap();
    assert_eq!(event("run")["id"], sandbox.last_run(".replicarlo")["id"]);
    assert_eq!([&event("run")["done"], &event("progress")["total"]], [200, 4006]);
    for format in ["csv", "table"] {
        assert_eq!(event("results")[format], sandbox.ok(&format!("results e --format {format}")));
    }
    assert_eq!(finished.success(), sandbox.ok("results e --format json"));
}
