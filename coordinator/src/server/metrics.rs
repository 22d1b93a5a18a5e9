//! Metrics in Prometheus's text format, over plain HTTP.
//!
//! Anyone who reaches the port can read them, so they hold nothing that a user or a worker wrote.
//! A run appears by its id, which is a hash.

use std::convert::Infallible;
use std::fmt::{Display, Write};
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Run, Worker};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::connection::accept;
use super::seats::Seats;
use crate::engine::EngineHandle;

/// Their descriptors come from the coordinator's fixed reserve.
const SCRAPES_AT_ONCE: usize = 8;
const SCRAPE_TIME: Duration = Duration::from_secs(5);
const FORMAT: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(super) async fn serve(listener: TcpListener, engine: EngineHandle, seats: Arc<Seats>) {
    let mut scrapes = JoinSet::new();
    loop {
        while scrapes.len() >= SCRAPES_AT_ONCE {
            scrapes.join_next().await;
        }
        let (stream, engine, seats) = (accept(&listener).await, engine.clone(), seats.clone());
        let service = service_fn(move |request| {
            std::future::ready(Ok::<_, Infallible>(answer(&request, || page(&engine, &seats))))
        });
        let scrape =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
        scrapes.spawn(tokio::time::timeout(SCRAPE_TIME, scrape));
    }
}

fn answer<B>(request: &Request<B>, page: impl FnOnce() -> String) -> Response<String> {
    let (status, text) = match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/metrics") => (StatusCode::OK, page()),
        _ => (StatusCode::NOT_FOUND, "There is only GET /metrics.\n".into()),
    };
    let mut response = Response::new(text);
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(FORMAT));
    response
}

fn page(engine: &EngineHandle, seats: &Seats) -> String {
    let mut page = Page::default();
    let live = engine.live.borrow();
    page.runs(&live.runs);
    page.workers(&live.workers);
    drop(live);

    let (counters, counts) = (&engine.counters, seats.counts());
    let ended = [
        ("complete", counters.completed_runs.get()),
        ("cancelled", counters.cancelled_runs.get()),
        ("failed", counters.failed_runs.get()),
    ];
    page.labelled("runs_ended_total", "Runs that have ended.", "state", ended);
    for (name, help, counter) in [
        ("portions_total", "Portions stored.", &counters.portions),
        ("replicates_total", "Replicates stored.", &counters.replicates),
        ("unused_results_total", "Results that came late or twice.", &counters.unused_results),
        ("dismissed_workers_total", "Workers sent away.", &counters.dismissed_workers),
        ("failed_audits_total", "Workers that failed an audit.", &counters.failed_audits),
    ] {
        page.plain(name, help, counter.get());
    }
    let busy_seconds = counters.busy_us.get() as f64 / 1e6;
    page.plain("engine_busy_seconds_total", "Time spent scheduling and committing.", busy_seconds);
    page.plain("connections", "Open connections.", counts.connections);
    page.plain(
        "connections_limit",
        "Connections that there are files for.",
        seats.budget.connections,
    );
    page.plain("refused_calls_total", "Calls refused for lack of files.", counts.refused);
    page.plain(
        "silent_connections_total",
        "Connections closed before a valid call.",
        counts.closed,
    );
    page.labelled("build_info", "The version.", "version", [(env!("CARGO_PKG_VERSION"), 1)]);
    page.0
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn runs(&mut self, runs: &[Run]) {
        let count = |state| runs.iter().filter(|run| run.state() == state).count();
        let states = [("running", count(State::Running)), ("waiting", count(State::Waiting))];
        self.labelled("runs", "Runs in progress.", "state", states);
        let mut each = |name, help, value: fn(&Run) -> Option<f64>| {
            let samples = runs.iter().filter_map(|run| Some((run.id.as_str(), value(run)?)));
            self.labelled(name, help, "run", samples);
        };
        each("run_replicates_done", "Replicates computed.", |run| Some(run.done as f64));
        each("run_replicates_wanted", "Replicates wanted.", |run| Some(run.total as f64));
        each("run_remaining_seconds", "Time left at the present rate.", |run| run.seconds_left);
        each("run_start_time_seconds", "When it was first submitted, in Unix time.", |run| {
            run.started_unix_ms.map(|ms| ms as f64 / 1e3)
        });
    }

    fn workers(&mut self, workers: &[Worker]) {
        let sum = |part: fn(&Worker) -> u32| workers.iter().map(part).map(u64::from).sum::<u64>();
        self.plain("workers", "Connected workers.", workers.len());
        self.plain("threads", "Their threads.", sum(|worker| worker.threads));
        let busy = sum(|worker| worker.threads.min(worker.leases));
        self.plain("busy_threads", "Those that have a portion.", busy);
    }

    fn plain(&mut self, name: &str, help: &str, value: impl Display) {
        self.heading(name, help);
        _ = writeln!(self.0, "replicarlo_{name} {value}");
    }

    fn labelled<'a>(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (&'a str, impl Display)>,
    ) {
        self.heading(name, help);
        for (level, value) in samples {
            _ = writeln!(self.0, "replicarlo_{name}{{{label}=\"{level}\"}} {value}");
        }
    }

    /// By Prometheus's convention, counters and only they end in `_total`.
    fn heading(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(self.0, "# HELP replicarlo_{name} {help}\n# TYPE replicarlo_{name} {kind}");
    }
}
