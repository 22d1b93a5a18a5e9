//! Bad input gets its place and its remedy, before any work.

use crate::experiments::{CLIENT, SMALL};
use crate::support::{Process, Sandbox};

#[test]
fn a_bad_experiment_exits_2_with_its_line_and_remedy() {
    let cases: [(&str, &[&str]); 9] = [
        ("replicatons = 9", &["line 6", "did you mean `replications`"]),
        ("replications = 4", &["line 6", "m = 4", "n = 4"]),
        ("replications = 9\nbeta = [1, 2]", &["line 7", "beta", "3"]),
        ("replications = 9\nsd = [1, 2, 3]", &["line 7", "sd", "4"]),
        ("replications = 9\nrho = nan", &["line 7", "finite"]),
        ("replications = 9\nrho = -0.5", &["line 7", "positive definite"]),
        ("replications = 9\nterms = ['A', 'A^2']", &["line 7", "A^2", "intercept"]),
        ("replications = 9\ncovariance = 'gone.csv'", &["line 7", "gone.csv"]),
        (
            "replications = 9\n[stop]\noutcome = 'rao'\nmeasure = 'mean'\nmcse = 1",
            &["line 8", "ols_A", "egls_B"],
        ),
    ];
    for (keys, phrases) in cases {
        let sandbox = Sandbox::with(&format!(
            "replicates = 9\nseed = 1\n[model]\nkind = 'regression'\nfactors = 2\n{keys}"
        ));
        for command in [
            "run e.toml",
            "check e.toml",
            "replay e.toml --replicate 0",
            "submit e.toml --access none",
        ] {
            let finished =
                sandbox.run(command).failure(2, phrases).failure(2, &["e.toml", "help: "]);
            assert_eq!(finished.stdout, "");
        }
        assert!(!sandbox.path(".replicarlo").exists());
    }
}

#[test]
fn a_bad_command_line_exits_2_with_the_mistake_and_its_remedy() {
    let sandbox = Sandbox::with(SMALL);
    let cases = [
        ("run gone.toml", ["gone.toml: cannot read the experiment", "check the path"]),
        ("run e.toml --threads 0", ["'0' for '--threads", "1..=4096"]),
        ("run e.toml --portion 0", ["'0' for '--portion", "from 1 to 2^40"]),
        ("run e.toml --replicates 1e13", ["'1e13' for '--replicates", "from 1 to 2^40"]),
        ("run e.toml --shard 3/2", ["'3/2' for '--shard", "I from 1 to N"]),
        ("run e.toml --outcome nothing", ["no outcome matches `nothing`", "ols_A, ols_B"]),
        ("replay e.toml --replicate 0 --cell 2", ["has 2 cells", "--cell from 0 to 1"]),
        ("worker", ["give --access FILE", "worker.access"]),
        ("coordinator --listen 7070", ["'7070' for '--listen", "such as 127.0.0.1:7070"]),
        ("export e --output rows.xls", ["--output", "ends in .csv or .parquet"]),
        ("report e --output e.toml", ["--output", "ends in .html"]),
        ("init nothing", ["no example `nothing`", "bootstrap-data"]),
    ];
    for (arguments, phrases) in cases {
        assert_eq!(sandbox.run(arguments).failure(2, &phrases).stdout, "", "{arguments}");
    }
    assert_eq!(sandbox.read("e.toml"), SMALL);
}

#[test]
fn a_connection_that_cannot_be_made_gets_one_line_with_the_remedy() {
    let sandbox = Sandbox::with(SMALL);
    let one_line = |arguments: &str, remedy: &str| {
        let finished = sandbox.run(arguments).failure(1, &[remedy]);
        assert_eq!(finished.stderr.lines().count(), 1, "{}", finished.stderr);
    };
    one_line("status", "run an experiment first");
    one_line("worker --access gone", "copy it from the store");
    one_line("status --access e.toml", "not an access file");
    let coordinator = sandbox.coordinator("");
    let address =
        replicarlo_proto::Access::read(&sandbox.path("hub/client.access")).unwrap().address;
    one_line(&format!("coordinator --listen {address}"), "--listen");
    one_line(&format!("results nothing {CLIENT}"), "lists the runs");
    drop(coordinator);
    one_line(&format!("submit e.toml {CLIENT}"), "start it");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_coordinator_checks_submissions_itself() {
    use replicarlo_proto::v1::{SubmitRequest, SubmittedFile};

    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("");
    let dial =
        replicarlo_proto::Dial::Remote { access: sandbox.path("hub/client.access"), address: None };
    let text = |text: &str| SubmitRequest { text: text.into(), ..SubmitRequest::default() };
    sandbox.write("x.csv", "x\n1\n2\n3\n4\n");
    let on_its_disk = format!("design = {:?}", sandbox.path("x.csv"));
    let long_path = SubmittedFile { path: "x".repeat(999), data: Vec::new() };
    let cases = [
        (vec![], "is missing"),
        (vec![text(&SMALL.replace("factors", &"é".repeat(50_000)))], "line 5"),
        (vec![text(&SMALL.replace("factors = 2", &on_its_disk))], "send the file"),
        (vec![SubmitRequest { portion: Some(0), ..text(SMALL) }], "at least 1"),
        (vec![SubmitRequest { replicates: Some(u64::MAX), ..text(SMALL) }], "2^40"),
        (vec![SubmitRequest { files: vec![long_path], ..text(SMALL) }], "path"),
        (vec![text(&"#".repeat(3 << 20)); 6], "bytes in the experiment"),
    ];
    for (messages, complaint) in cases {
        let status =
            dial.link().unwrap().client().submit(tokio_stream::iter(messages)).await.unwrap_err();
        assert!(
            status.code() == tonic::Code::InvalidArgument && status.message().contains(complaint),
            "{status}"
        );
    }
}

#[test]
fn a_local_run_gives_its_refusal_without_a_workers_name() {
    let sandbox =
        Sandbox::with("replicates = 1\nseed = 1\n[model]\nkind = 'python'\nscript = 'model.py'");
    sandbox.write("model.py", "def simulate(rng): return {'x': 1}");
    sandbox.run("run e.toml --python ./gone").failure(1, &["\nerror: cannot find the program"]);
}

#[test]
fn an_unknown_simd_level_is_refused() {
    let sandbox = Sandbox::with(SMALL);
    let mut command = sandbox.command("run e.toml");
    let run = Process::start(command.env("REPLICARLO_SIMD", "mmx"));
    run.wait().failure(2, &["REPLICARLO_SIMD", "portable"]);
}
