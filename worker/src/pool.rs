//! The threads that compute, and the queue that feeds them.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use replicarlo_common::experiment::Experiment;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;

use crate::{ComputeError, Computer, Interpreters};

/// A thread keeps the prepared cell, or the interpreter, of this many runs that take turns.
const RUNS_KEPT: usize = 4;

/// A run as this worker holds it.
pub(crate) struct Run {
    pub(crate) experiment: Arc<Experiment>,
    /// Once this is cancelled, threads let go of what they keep for the run.
    pub(crate) closed: CancellationToken,
    /// The probe's second interpreter, until a thread that has none takes it over.
    spare: Mutex<Option<Computer>>,
}

impl Run {
    pub(crate) fn new(experiment: Experiment, closed: CancellationToken) -> Self {
        Self { experiment: Arc::new(experiment), closed, spare: Mutex::default() }
    }

    pub(crate) fn replace_spare(&self, spare: Option<Computer>) -> Option<Computer> {
        std::mem::replace(&mut self.spare.lock().unwrap_or_else(PoisonError::into_inner), spare)
    }
}

/// Where a job joins the queue.
pub(crate) enum Turn {
    First,
    Last,
}

/// Says whether the computer is still fit for use.
type Task = Box<dyn FnOnce(&mut Computer) -> bool + Send>;

#[derive(Default)]
struct Queue {
    jobs: VecDeque<(Arc<Run>, Task)>,
    stopped: bool,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

/// Threads that take jobs in order. Callers bound how many they queue.
pub(crate) struct Pool {
    shared: Arc<Shared>,
    threads: usize,
    /// Closes when the last thread ends.
    alive: mpsc::Receiver<()>,
}

/// Queues jobs on a [`Pool`].
#[derive(Clone)]
pub(crate) struct Submitter(Arc<Shared>);

impl Pool {
    /// Starts as many of `threads` as the system allows.
    pub(crate) fn start(threads: usize, interpreters: &Interpreters) -> Self {
        let shared = Arc::new(Shared::default());
        let (living, alive) = mpsc::channel(1);
        let spawn = |index: &usize| {
            let (shared, interpreters) = (shared.clone(), interpreters.clone());
            let living = living.clone();
            let spawned =
                std::thread::Builder::new().name(format!("compute-{index}")).spawn(|| {
                    serve(shared, interpreters);
                    drop(living);
                });
            spawned.inspect_err(|e| tracing::warn!("only {index} threads could start: {e}")).is_ok()
        };
        let threads = (0..threads).take_while(spawn).count();
        Self { shared, threads, alive }
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    pub(crate) fn submitter(&self) -> Submitter {
        Submitter(self.shared.clone())
    }

    /// Waits until each thread has finished its job and ended its interpreters.
    pub(crate) async fn finish(mut self) {
        self.shared.stop();
        self.alive.recv().await;
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.stop();
    }
}

impl Submitter {
    /// Queues `job` now, and gives its result later. A panic in it becomes an error.
    pub(crate) fn submit<T, F>(
        &self,
        run: Arc<Run>,
        turn: Turn,
        job: F,
    ) -> impl Future<Output = Result<T, ComputeError>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&mut Computer) -> Result<T, ComputeError> + Send + 'static,
    {
        let (reply, result) = oneshot::channel();
        let task: Task = Box::new(move |computer| {
            let caught = catch_unwind(AssertUnwindSafe(|| job(computer)));
            let fit = caught.is_ok();
            // Nobody is listening if the connection has ended meanwhile.
            let _ = reply.send(caught.unwrap_or_else(|panic| Err(explain(&*panic))));
            fit
        });
        match turn {
            Turn::First => self.0.lock().jobs.push_front((run, task)),
            Turn::Last => self.0.lock().jobs.push_back((run, task)),
        }
        self.0.changed.notify_one();
        async { result.await.unwrap_or_else(|_| Err(ComputeError::worker("it is stopping"))) }
    }

    /// Has idle threads look for runs that have closed.
    pub(crate) fn sweep(&self) {
        // Holding the lock, no thread is between looking and going to sleep.
        let _queue = self.0.lock();
        self.0.changed.notify_all();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self) {
        self.lock().stopped = true;
        self.changed.notify_all();
    }
}

fn serve(shared: Arc<Shared>, interpreters: Interpreters) {
    // The most recently used comes first.
    let mut kept: Vec<(Arc<Run>, Computer)> = Vec::new();
    loop {
        for (run, _) in kept.extract_if(.., |(run, _)| run.closed.is_cancelled()) {
            run.replace_spare(None);
        }
        let nothing_to_do = |queue: &mut Queue| {
            let all_open = kept.iter().all(|(run, _)| !run.closed.is_cancelled());
            queue.jobs.is_empty() && !queue.stopped && all_open
        };
        let waited = shared.changed.wait_while(shared.lock(), nothing_to_do);
        let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
        if queue.stopped {
            return;
        }
        let Some((run, task)) = queue.jobs.pop_front() else { continue };
        drop(queue);
        let mut computer = match kept.iter().position(|(held, _)| Arc::ptr_eq(held, &run)) {
            Some(place) => kept.remove(place).1,
            None => run
                .replace_spare(None)
                .unwrap_or_else(|| Computer::new(run.experiment.clone(), interpreters.clone())),
        };
        kept.truncate(RUNS_KEPT - 1);
        if task(&mut computer) {
            kept.insert(0, (run, computer));
        }
    }
}

fn explain(panic: &(dyn std::any::Any + Send)) -> ComputeError {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    ComputeError::model(format!(
        "Replicarlo panicked while computing ({text}); please report this, with the experiment"
    ))
}
