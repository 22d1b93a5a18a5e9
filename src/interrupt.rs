//! Ctrl-C and SIGTERM.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use crate::failure::{Failure, INTERRUPTED, Result};
use crate::output::discard_draft;

/// The time that a command has to hand in its work. Batch systems kill after about 5 seconds.
pub(crate) const GRACE: Duration = Duration::from_millis(4_500);

#[derive(Clone, Default)]
pub(crate) struct Interrupt {
    pub(crate) token: CancellationToken,
    by_ctrl_c: Arc<AtomicBool>,
}

impl Interrupt {
    /// A signal cancels the token, and the process exits after `grace` or on a second Ctrl-C.
    pub(crate) fn install(grace: Duration) -> io::Result<Self> {
        let (mut ctrl_c, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        // With a handler, passing a limit on file size is a failed write and not a sudden death.
        drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
        let interrupt = Self::default();
        let Self { token, by_ctrl_c } = interrupt.clone();
        tokio::spawn(async move {
            tokio::select! {
                _ = ctrl_c.recv() => by_ctrl_c.store(true, Ordering::SeqCst),
                _ = terminate.recv() => {}
            }
            token.cancel();
            _ = tokio::time::timeout(grace, ctrl_c.recv()).await;
            discard_draft();
            std::process::exit(INTERRUPTED.into());
        });
        Ok(interrupt)
    }

    /// How a service ends. SIGTERM is the ordinary way to stop one, and so no failure.
    pub(crate) fn end_of_service(&self) -> Result {
        match self.by_ctrl_c.load(Ordering::SeqCst) {
            true => Err(Failure::Interrupted("all finished work has been handed in".into())),
            false => Ok(()),
        }
    }
}
