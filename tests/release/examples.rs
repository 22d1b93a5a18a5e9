//! Every example gives the first release's digest, and every figure with the same bits.

use crate::compare::{Rows, assert_results};
use crate::support::Sandbox;
use crate::{fixture, recorded_json};

#[test]
fn the_examples_of_built_in_models_give_what_was_recorded() {
    let files = fixture("recorded/examples").read_dir().unwrap().map(Result::unwrap);
    let files: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
    assert_eq!(files.len(), 10);
    for example in files.iter().map(|file| file.trim_end_matches(".json.gz")) {
        let (sandbox, released) =
            (Sandbox::new(), recorded_json(&format!("examples/{example}.json")));
        sandbox.ok(&format!("init {example}"));
        let run = format!("run {example}.toml --replicates {}", released["replicates"]);
        assert_results(&sandbox.json(&run), &released, Rows::Dropped);
    }
}

/// Their bits depend on the machine's libraries, so the two binaries run side by side.
#[test]
#[ignore = "needs the git history, Perl, R, and Python with NumPy"]
fn the_examples_of_scripts_give_what_the_first_release_gives_here() {
    for example in ["command", "dickey-fuller", "forecast", "jarque-bera", "python", "r"] {
        let sandbox = Sandbox::new();
        sandbox.released(&format!("init {example}")).wait().success();
        let run = format!("run {example}.toml --replicates 303");
        let released = sandbox.released_json(&format!("{run} --store released"));
        assert_results(&sandbox.json(&run), &released, Rows::Kept);
    }
}
