//! The first release's worker and command line, with today's coordinator.
//! `.ci/grpc-client` does the same for its Python client.

use crate::compare::{Rows, assert_export, assert_results};
use crate::support::{Sandbox, wait_until};
use crate::{recorded, recorded_json};

const CLIENT: &str = "--access hub/client.access";
const WORKER: &str = "worker --access hub/worker.access --threads 1 --allow-scripts";

#[test]
#[ignore = "needs the git history"]
fn its_worker_and_commands_compute_built_in_models() {
    let sandbox = Sandbox::with_studies();
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.released(WORKER));
    for study in ["stop", "quantiles", "shard"] {
        let results = sandbox.released_json(&format!("submit {study}.toml --wait {CLIENT}"));
        let released = recorded_json(&format!("store/{study}.whole.json"));
        assert_results(&results, &released, Rows::Dropped);
    }
    sandbox.released(&format!("export quantiles --output rows.csv {CLIENT}")).wait().success();
    assert_export(sandbox.read("rows.csv").as_bytes(), &recorded("store/quantiles.csv"));
    sandbox.released(&format!("verify quantiles --all {CLIENT}")).wait().success();
}

#[test]
#[ignore = "needs the git history, R, and Python with NumPy"]
fn its_worker_computes_a_script_or_is_kept_out_with_a_reason() {
    for study in ["python", "r"] {
        let sandbox = Sandbox::with_studies();
        let (_coordinator, mut worker) = (sandbox.coordinator(""), sandbox.released(WORKER));
        sandbox.ok(&format!("submit {study}.toml {CLIENT}"));
        wait_until("the run completes, or says why the worker cannot take it", || {
            assert!(!worker.has_exited(), "{}", worker.stderr());
            let status = sandbox.json(&format!("status {CLIENT}"));
            let run = &status["runs"][0];
            let why = format!("{} {}", run["reason"], run["exclusions"]);
            run["state"] == "complete" || why.contains("upgrade")
        });
        let _today = sandbox.spawn(WORKER);
        let results = sandbox.json(&format!("submit {study}.toml --wait {CLIENT}"));
        assert_results(&results, &recorded_json(&format!("store/{study}.whole.json")), Rows::Kept);
    }
}
