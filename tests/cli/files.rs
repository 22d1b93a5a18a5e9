//! Experiments and data files as people write them, and as nobody should.

use replicarlo_proto::Dial;
use replicarlo_proto::v1::SubmitRequest;

use crate::experiments::{CLIENT, SMALL};
use crate::support::{Sandbox, figure};

const BOOTSTRAP: &str = "replicates = 20
seed = 1
[model]
kind = 'bootstrap'
resamples = 99
data = 'x.txt'
column = 'x'
";
const COMMAND: &str = "replicates = 1\nseed = 1\n[model]\nkind = 'command'\ncommand = ['true']\n";

#[test]
fn what_r_and_numpy_write_gives_the_digest_of_the_plain_file() {
    let sandbox = Sandbox::with(BOOTSTRAP);
    let digest = |table: &str| {
        sandbox.write("x.txt", table);
        sandbox.json("run e.toml")["digest"].clone()
    };
    let plain = digest("x\n1.5\n7\n2.25\n");
    for table in [
        "\"x\" \"y\"\n\"1\" 1.5 0\n\"2\" 7 1\n\"3\" 2.25 1\n",
        "\"x\"\n\"a\" 1,5\n\"b\" 7,0\n\"c\" 2,25\n",
        "x\n1\t1.5\n2\t7\n3\t2.25\n",
        "# y x\n0.0e+00 1.5e+00\n1.0e+00 7.0e+00\n1.0e+00 2.25e+00\n",
    ] {
        assert_eq!(digest(table), plain, "{table}");
    }
    assert_ne!(digest("x\n1.5\n7\n2.5\n"), plain);
}

#[test]
fn a_total_among_the_data_and_slips_that_are_valid_toml_are_pointed_out() {
    let sandbox = Sandbox::with(BOOTSTRAP);
    sandbox.write("x.txt", "x\n3\n1\n4\n8\n");
    sandbox.write("slips.toml", format!("{COMMAND}[parameters]\nsigma.e = 2\n[grid]\nn = [10:50]"));
    for (command, notice) in [
        ("run e.toml", "(row 5) is the sum of the rows above it"),
        ("results e", "(row 5) is the sum of the rows above it"),
        ("check e.toml", "(row 5) is the sum of the rows above it"),
        ("check slips.toml", "write \"sigma.e\" in quotes"),
        ("check slips.toml", "list every value from 10 to 50"),
    ] {
        let finished = sandbox.run(command);
        let said = [finished.stdout, finished.stderr].concat();
        let said = said.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(said.contains(notice), "{command}: {said}");
    }
}

#[test]
fn slips_that_a_model_refuses_are_told_what_to_write() {
    for (experiment, advice) in [
        (format!("{SMALL}replications = [10:50]"), "from 10 to 50"),
        (format!("{COMMAND}[grid]\nsigma.e = [1, 2]"), "write \"sigma.e\" in quotes"),
        (BOOTSTRAP.replace("'x.txt'", r#""data\new.csv""#), "\"data/new.csv\""),
    ] {
        Sandbox::with(&experiment).run("run e.toml").failure(2, &["line", advice]);
    }
}

#[test]
fn deep_nesting_is_refused_by_the_command_and_by_a_coordinator() {
    let level = format!("{{{}a=", "a.".repeat(70));
    let deep = format!("{COMMAND}[parameters]\na={}1{}", level.repeat(70), "}".repeat(70));
    let sandbox = Sandbox::with(&deep);
    sandbox.run("run e.toml").failure(2, &["line 7", "more than 80 levels"]);
    sandbox.run("status --access e.toml").failure(1, &["not an access file"]);

    // `submit` would refuse it first, so it goes straight to the service.
    let _coordinator = sandbox.coordinator("");
    let refusal = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let message = SubmitRequest { path: "e.toml".into(), text: deep, ..Default::default() };
        let dial = Dial::Remote { access: sandbox.path("hub/client.access"), address: None };
        let link = dial.link().unwrap();
        link.client().submit(tokio_stream::iter([message])).await.unwrap_err()
    });
    assert!(refusal.message().contains("more than 80 levels"), "{refusal}");
    sandbox.ok(&format!("status {CLIENT}"));
}

#[test]
fn chosen_figures_of_many_cells_are_those_of_the_whole_results() {
    let sizes = Vec::from_iter(2..1_002);
    let experiment =
        format!("replicates = 4\nseed = 1\n[model]\nkind = 'extremes'\n[grid]\nn = {sizes:?}");
    let sandbox = Sandbox::with(&experiment);
    let whole = sandbox.json("run e.toml");
    let chosen = sandbox.json("results e.toml --outcome max --measure mean");
    let is_chosen = |f: &&serde_json::Value| f["outcome"] == "max" && f["measure"] == "mean";
    let expected: Vec<_> = whole["results"].as_array().unwrap().iter().filter(is_chosen).collect();
    assert!(expected.len() == sizes.len() && expected[0] == figure(&whole, "max", "mean"));
    assert!(chosen["results"].as_array().unwrap().iter().eq(expected));
    // As the first release gave it, which read the cells on one thread.
    let digest = "73ac380c4b77283d2d41c894a757abc866d43bf32297da867dce1a438fb8a6e7";
    assert_eq!([&chosen["digest"], &whole["digest"]], [digest; 2]);
    let levels = chosen["results"].as_array().unwrap().iter().map(|figure| &figure["cell"]["n"]);
    assert!(levels.zip(sizes).all(|(level, size)| *level == size));
    sandbox.run("results e --outcome mx").failure(2, &["the outcomes are min, max"]);
}
