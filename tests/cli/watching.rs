//! Watching runs: `status`, and the metrics.

use std::io::{Read, Write};
use std::net::TcpStream;

use chrono::{DateTime, TimeDelta, Utc};
use serde_json::Value;

use crate::experiments::{CLIENT, ENDLESS, SMALL, parse};
use crate::support::{Process, Sandbox, wait_until};

const SECRET: &str = "confidential";

/// The status line and the body of a GET from the metrics' port.
fn get(coordinator: &Process, path: &str) -> (String, String) {
    let log = coordinator.stderr();
    let address = log.split_once("http://").unwrap().1.split_once('/').unwrap().0;
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.lines().next().unwrap().into(), body.into())
}

fn sample(page: &str, name: &str) -> Option<f64> {
    page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
}

#[test]
fn status_gives_the_start_the_rate_and_the_time_left() {
    let sandbox = Sandbox::with(ENDLESS);
    let before = Utc::now() - TimeDelta::seconds(1);
    let run = sandbox.spawn("run e.toml --threads 1 --portion 1000");
    let mut status = Value::Null;
    wait_until("there is a rate", || {
        status = sandbox.last_run(".replicarlo");
        status["rate"].is_f64()
    });
    let number = |name: &str| status[name].as_f64().unwrap();
    let started = DateTime::parse_from_rfc3339(status["started"].as_str().unwrap()).unwrap();
    assert!(before <= started && started <= Utc::now(), "{status}");
    assert!((number("rate") * number("seconds_left") / number("total") - 1.0).abs() < 1e-3);
    let table = sandbox.ok("status");
    assert!(["started", "/s", "left"].iter().all(|word| table.contains(word)), "{table}");

    drop(run);
    let stopped = sandbox.last_run(".replicarlo");
    assert_eq!([&stopped["rate"], &stopped["seconds_left"]], [&Value::Null; 2]);
    std::thread::sleep(std::time::Duration::from_secs(1));
    let _run = sandbox.spawn("run e.toml --threads 1 --portion 1000");
    sandbox.wait_for_progress(".replicarlo");
    assert_eq!(sandbox.last_run(".replicarlo")["started"], status["started"]);
}

#[test]
fn status_tells_runs_of_one_name_apart() {
    let sandbox = Sandbox::with(SMALL);
    sandbox.ok("run e.toml");
    assert!(!sandbox.ok("status").contains("one name"));
    sandbox.ok("run e.toml --seed 8 --replicates 50");
    sandbox.write("e.toml", SMALL.replace("[0, 0.5]", "[0]"));
    sandbox.ok("run e.toml");
    let table = sandbox.ok("status");
    let rows = table.split_once("Runs of one name:\n").unwrap().1.lines();
    let rows = rows.filter_map(|row| Some(row.split_once("version")?.1.split_whitespace()));
    let rows: Vec<_> = rows.map(|words| words.collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows, ["1 7 2,003 2", "1 8 50 2", "2 7 2,003 1 the name means this one"]);
}

#[test]
fn watch_follows_a_run_to_its_end_through_a_restart() {
    let sandbox = Sandbox::with(SMALL);
    let coordinator = sandbox.coordinator("");
    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    let watch = sandbox.spawn(&format!("status e --watch --format json {CLIENT}"));
    wait_until("it shows the run", || watch.stdout().contains("waiting"));
    drop(coordinator);
    wait_until("it misses the coordinator", || watch.stderr().contains("trying again"));
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker(""));
    let frames = watch.wait().success();
    let states: Vec<_> =
        frames.lines().map(|line| parse(line)["runs"][0]["state"].clone()).collect();
    assert_eq!([&states[0], states.last().unwrap()], ["waiting", "complete"]);
}

/// The metrics of a coordinator that has finished one run and is computing another.
fn busy_metrics() -> String {
    let sandbox = Sandbox::with(&format!("name = '{SECRET}'\n{SMALL}"));
    sandbox.write("endless.toml", format!("name = '{SECRET} too'\n{ENDLESS}"));
    let coordinator = sandbox.coordinator("--metrics 127.0.0.1:0");
    let _workers = sandbox.workers(1);
    sandbox.submit("--portion 1000").success();
    let (status, page) = get(&coordinator, "/metrics");
    assert_eq!(status, "HTTP/1.1 200 OK");
    let names = ["replicates_total", "portions_total", "runs_ended_total{state=\"complete\"}"];
    let samples = names.map(|name| sample(&page, &format!("replicarlo_{name}")));
    assert_eq!(samples, [4_006.0, 6.0, 1.0].map(Some), "{page}");
    assert_eq!(get(&coordinator, "/").0, "HTTP/1.1 404 Not Found");

    let id = sandbox.ok(&format!("submit endless.toml {CLIENT}"));
    let (left, mut page) =
        (format!("replicarlo_run_remaining_seconds{{run=\"{}\"}}", id.trim()), page);
    wait_until("the run has a time left", || {
        page = get(&coordinator, "/metrics").1;
        sample(&page, &left).is_some()
    });
    let worker = sandbox.json("status --store hub")["workers"][0]["name"].clone();
    assert!(!page.contains(SECRET) && !page.contains(worker.as_str().unwrap()), "{page}");
    page
}

#[test]
fn metrics_count_the_work_and_hold_no_users_text() {
    let page = busy_metrics();
    assert_eq!(sample(&page, "replicarlo_runs{state=\"running\"}"), Some(1.0));
    assert_eq!(sample(&page, "replicarlo_workers"), Some(1.0));
}

#[test]
fn an_address_for_metrics_that_is_taken_is_refused() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("--listen 127.0.0.1:0 --metrics {}", taken.local_addr().unwrap());
    Sandbox::new().run(&format!("coordinator {arguments}")).failure(1, &["with --metrics"]);
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics() {
    let sandbox = Sandbox::new();
    sandbox.write("page", busy_metrics());
    let mut check = sandbox.program("sh");
    Process::start(check.args(["-c", "promtool check metrics <page"])).wait().success();
}
