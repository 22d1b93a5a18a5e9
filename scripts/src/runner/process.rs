//! A supervised child process and its pipes. Dropping it ends the process and all its descendants.

use std::collections::VecDeque;
use std::io::{self, PipeWriter, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, FdFlags, fcntl_setfd, ioctl_fionbio};
use rustix::process::{Pid, Signal, kill_process_group};

use super::launch::Launch;
use super::workspace::{self, Workspace};

const SUPERVISOR: &str = include_str!("../../adapters/supervisor.sh");
/// The longest that one exchange waits, so that callers notice a halt or a timeout.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
/// How long the supervisor gets to end the process and tidy up.
const ENDING_TIME: Duration = Duration::from_secs(2);
const PIPE_BYTES: usize = 1 << 16;
/// The end of what the process printed is kept to explain a crash. The rest is discarded.
const TAIL_BYTES: usize = 4_000;

pub(super) struct Process {
    child: Child,
    lifeline: Option<PipeWriter>,
    requests: ChildStdin,
    replies: ChildStdout,
    printed: Option<ChildStderr>,
    unsent: VecDeque<u8>,
    buffer: Vec<u8>,
    tail: VecDeque<u8>,
    /// Whether what it prints is passed on to standard error.
    echo: bool,
    /// Whether the last exchange found a pipe well filled, so that the process may be waiting.
    pub(super) flooding: bool,
    pub(super) workspace: Workspace,
}

impl Process {
    pub(super) fn spawn(launch: Launch, echo: bool) -> io::Result<Self> {
        let Launch { workspace, folder, words, environment, standard_streams, .. } = launch;
        let (watched, lifeline) = io::pipe()?;
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SUPERVISOR, "replicarlo", &format!("/dev/fd/{}", watched.as_raw_fd())]);
        command.arg(workspace.root()).arg(if standard_streams { "standard" } else { "apart" });
        command.args(words).envs(environment).current_dir(folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // In a group of its own, Ctrl-C at the terminal is not mistaken for a crash.
        command.process_group(0);
        let before_exec = move || {
            #[cfg(target_os = "linux")]
            let _ = rustix::process::set_child_subreaper(Some(Pid::INIT));
            Ok(fcntl_setfd(&watched, FdFlags::empty())?)
        };
        // SAFETY: the closure makes two system calls, and neither allocates nor locks.
        unsafe { command.pre_exec(before_exec) };
        let paused = workspace::pause_writing();
        let mut child = command.spawn()?;
        drop(paused);

        let (requests, replies) = child.stdin.take().zip(child.stdout.take()).expect("both piped");
        let printed = child.stderr.take();
        ioctl_fionbio(&requests, true)?;
        Ok(Self {
            child,
            lifeline: Some(lifeline),
            requests,
            replies,
            printed,
            unsent: VecDeque::new(),
            buffer: vec![0; PIPE_BYTES],
            tail: VecDeque::new(),
            echo,
            flooding: false,
            workspace,
        })
    }

    /// Writes a request. What the pipe has no room for is left to [`Self::exchange`].
    pub(super) fn send(&mut self, request: &str) {
        self.unsent.extend(request.as_bytes());
        self.write_requests();
    }

    /// Writes and reads what it can within a tick. Gives the replies' next bytes, which may be
    /// none, or `None` once the process has ended.
    pub(super) fn exchange(&mut self) -> io::Result<Option<&[u8]>> {
        self.write_requests();
        let mut pipes = vec![PollFd::new(&self.replies, PollFlags::IN)];
        pipes.extend(self.printed.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        if !self.unsent.is_empty() {
            pipes.push(PollFd::new(&self.requests, PollFlags::OUT));
        }
        wait_for(&mut pipes, &TICK)?;
        let ready = |index: usize| pipes.get(index).is_some_and(|pipe| !pipe.revents().is_empty());
        let (replied, printed) = (ready(0), ready(1));
        self.flooding = printed && self.read_printed() > PIPE_BYTES / 8;
        if !replied {
            // A descendant may hold the pipe open after the supervisor has been killed.
            let ended = self.child.try_wait()?.is_some() && !is_readable(&self.replies);
            return Ok((!ended).then_some(&[]));
        }
        let count = self.replies.read(&mut self.buffer)?;
        self.flooding |= count > PIPE_BYTES / 4;
        Ok((count > 0).then_some(&self.buffer[..count]))
    }

    /// Takes note of something that the process printed.
    pub(super) fn note_printed(&mut self, bytes: &[u8]) {
        note(&mut self.tail, bytes, self.echo);
    }

    /// The end of what it has printed, unless that is on the terminal already.
    pub(super) fn tail(&mut self) -> String {
        self.drain_printed();
        let tail = String::from_utf8_lossy(self.tail.make_contiguous());
        self.workspace.scrub(tail.trim())
    }

    /// How the process ended, once [`Self::exchange`] has said that it did.
    pub(super) fn fate(&mut self) -> String {
        let Some(status) = self.wait() else { return "closed its output".into() };
        // The supervisor reports a signal as shells do.
        let code = status.code().unwrap_or_default();
        match status.signal().or((129..=192).contains(&code).then_some(code - 128)) {
            Some(6) => "crashed (SIGABRT)".into(),
            Some(9) => "was killed (SIGKILL), perhaps for lack of memory".into(),
            Some(11) => "crashed (SIGSEGV)".into(),
            Some(signal) => format!("was ended by signal {signal}"),
            None => format!("exited with status {code}"),
        }
    }

    fn write_requests(&mut self) {
        while !self.unsent.is_empty() {
            match self.requests.write(self.unsent.as_slices().0) {
                Ok(count) => drop(self.unsent.drain(..count)),
                // Its last replies, or their end, will tell what became of it.
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.unsent.clear(),
                Err(_) => return,
            }
        }
    }

    fn read_printed(&mut self) -> usize {
        let Some(pipe) = &mut self.printed else { return 0 };
        let count = pipe.read(&mut self.buffer).unwrap_or_default();
        if count == 0 {
            self.printed = None;
        }
        note(&mut self.tail, &self.buffer[..count], self.echo);
        count
    }

    /// One read empties a pipe, and more might never end.
    fn drain_printed(&mut self) {
        if self.printed.as_ref().is_some_and(is_readable) {
            self.read_printed();
        }
    }

    fn wait(&mut self) -> Option<ExitStatus> {
        let began = Instant::now();
        loop {
            self.drain_printed();
            match self.child.try_wait() {
                Ok(None) if began.elapsed() < ENDING_TIME => {
                    std::thread::sleep(Duration::from_millis(1))
                }
                status => return status.ok().flatten(),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.lifeline = None;
        if self.wait().is_none() {
            // The supervisor has not been reaped, so its number is still its group's.
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            self.wait();
        }
    }
}

fn note(tail: &mut VecDeque<u8>, bytes: &[u8], echo: bool) {
    if echo {
        let _ = io::stderr().write_all(bytes);
    } else {
        tail.extend(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        tail.drain(..tail.len().saturating_sub(TAIL_BYTES));
    }
}

fn wait_for(pipes: &mut [PollFd<'_>], time: &Timespec) -> io::Result<usize> {
    match poll(pipes, Some(time)) {
        Err(Errno::INTR) => Ok(0),
        ready => Ok(ready?),
    }
}

fn is_readable(pipe: &impl AsFd) -> bool {
    wait_for(&mut [PollFd::new(pipe, PollFlags::IN)], &Timespec::default()).is_ok_and(|n| n > 0)
}
