//! A run's progress: a bar on a terminal, and log lines elsewhere.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use replicarlo_common::text::{grouped, printable, printable_line};
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Run, SubmitResponse};

use crate::logging::events;
use crate::text::{rough_rate, rough_time};

/// A wait as short as a worker takes to connect is no news.
const BRIEF_WAIT: Duration = Duration::from_secs(1);
const LOG_INTERVAL: Duration = Duration::from_secs(10);
/// The rate is that of about the last minute, so that it follows workers coming and going.
const RATE_SAMPLES: usize = 60;
const SAMPLE_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Progress {
    bar: ProgressBar,
    samples: VecDeque<(Instant, u64)>,
    logged_at: Instant,
    waiting_since: Option<Instant>,
    said: BTreeSet<String>,
}

/// Says what was queued and how much of it is reused.
pub(crate) fn announce(SubmitResponse { run, notices }: SubmitResponse) -> Run {
    let run = run.unwrap_or_default();
    events::run(&run);
    notices.iter().for_each(|notice| tracing::warn!("{}", printable(notice)));
    let (name, reused, total) = (printable_line(&run.name), grouped(run.done), grouped(run.total));
    tracing::info!("run {} ({name}): reused {reused} of {total} replicates", run.id);
    run
}

impl Progress {
    pub(crate) fn new() -> Self {
        // The bar keeps its length as the figures change, and they are cut to fit the terminal.
        let style = ProgressStyle::with_template("{bar:20} {percent:>3}%  {wide_msg}");
        let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self {
            bar,
            samples: VecDeque::new(),
            logged_at: Instant::now(),
            waiting_since: None,
            said: BTreeSet::new(),
        }
    }

    /// A reader of events learns the final count, however short the run was.
    pub(crate) fn complete(&mut self, run: &Run) {
        if *events::WANTED {
            self.update(run);
        }
    }

    pub(crate) fn update(&mut self, run: &Run) {
        if run.state() == State::Waiting {
            if self.waiting_since.get_or_insert_with(Instant::now).elapsed() >= BRIEF_WAIT {
                self.say_once(format!("waiting: {}", run.reason));
            }
        } else {
            self.waiting_since = None;
            run.exclusions
                .iter()
                .for_each(|exclusion| self.say_once(format!("kept out: {exclusion}")));
        }
        let line = format!("{} of {}{}", grouped(run.done), grouped(run.total), self.outlook(run));
        if *events::WANTED {
            events::progress(run, &line);
        } else if !self.bar.is_hidden() {
            self.bar.set_length(run.total);
            self.bar.set_position(run.done);
            self.bar.set_message(line);
        } else if self.logged_at.elapsed() >= LOG_INTERVAL && run.state() == State::Running {
            self.logged_at = Instant::now();
            tracing::info!("{line}");
        }
    }

    pub(crate) fn say_once(&mut self, message: String) {
        if !self.said.contains(&message) {
            self.bar.suspend(|| tracing::warn!("{}", printable(&message)));
            self.said.insert(message);
        }
    }

    /// The time left and the rate, once there is something to go by.
    fn outlook(&mut self, run: &Run) -> String {
        if self
            .samples
            .back()
            .is_none_or(|&(at, done)| at.elapsed() >= SAMPLE_INTERVAL && done != run.done)
        {
            self.samples.push_back((Instant::now(), run.done));
        }
        if self.samples.len() > RATE_SAMPLES {
            self.samples.pop_front();
        }
        let Some(&(since, before)) = self.samples.front().filter(|(_, before)| *before < run.done)
        else {
            return String::new();
        };
        let rate = (run.done - before) as f64 / since.elapsed().as_secs_f64();
        let left = rough_time(run.total.saturating_sub(run.done) as f64 / rate);
        format!(", {left} left, {}/s", rough_rate(rate))
    }
}
