//! A TCP connection that ends when its peer has gone silent.
//!
//! Silence is judged by bytes, not by the answers to HTTP/2 pings. On a slow link with large
//! buffers a ping queues behind all the data sent before it, though the peer is there and talking.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

/// The slowest link that is waited for.
const SLOWEST_BYTES_PER_SECOND: f64 = 8_000.0;
/// Flow control bounds what can be in flight, and this covers it at the slowest rate.
const LONGEST_BACKLOG: Duration = Duration::from_secs(300);
/// Pings serve to make an idle peer talk. Their own time-out is only the last resort.
pub const PING_TIMEOUT: Duration = Duration::from_secs(600);

/// How long a peer may say nothing.
#[derive(Debug, Clone, Copy)]
pub enum Patience {
    /// For a peer that talks whatever it is being sent.
    Fixed(Duration),
    /// This long, and besides the time that what it was sent would take on the slowest link.
    BeyondBacklog(Duration),
}

/// Reading from it fails with [`io::ErrorKind::TimedOut`] once its patience has run out.
pub struct Wire<S = TcpStream> {
    stream: S,
    patience: Patience,
    heard_at: Instant,
    wrote_at: Instant,
    /// As of `wrote_at`.
    backlog: Duration,
    alarm: Pin<Box<Sleep>>,
}

impl<S> Wire<S> {
    /// The peer counts as just heard.
    pub fn new(stream: S, patience: Patience) -> Self {
        let (now, alarm) = (Instant::now(), Box::pin(sleep(Duration::ZERO)));
        Self { stream, patience, heard_at: now, wrote_at: now, backlog: Duration::ZERO, alarm }
    }

    fn poll_silence(&mut self, context: &mut Context<'_>) -> Poll<io::Error> {
        let (least, allowed) = match self.patience {
            Patience::Fixed(least) => (least, least),
            Patience::BeyondBacklog(least) => (least, least + self.backlog),
        };
        loop {
            ready!(self.alarm.as_mut().poll(context));
            let (now, deadline) = (Instant::now(), self.heard_at + allowed);
            if now >= deadline {
                let message = format!("it has said nothing for {} s", allowed.as_secs());
                return Poll::Ready(io::Error::new(io::ErrorKind::TimedOut, message));
            }
            // The backlog may shrink meanwhile.
            self.alarm.as_mut().reset(deadline.min(now + least));
        }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Wire<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let Poll::Ready(read) = Pin::new(&mut self.stream).poll_read(context, buffer) else {
            return self.poll_silence(context).map(Err);
        };
        self.heard_at = Instant::now();
        Poll::Ready(read)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Wire<S> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.stream).poll_write_vectored(context, slices))?;
        let now = Instant::now();
        let earlier = self.backlog.saturating_sub(now - self.wrote_at);
        let added = Duration::from_secs_f64(written as f64 / SLOWEST_BYTES_PER_SECOND);
        (self.backlog, self.wrote_at) = ((earlier + added).min(LONGEST_BACKLOG), now);
        Poll::Ready(Ok(written))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};
    use tokio::time::timeout;

    use super::*;

    const BRIEF: Duration = Duration::from_millis(10);

    #[tokio::test]
    async fn silence_ends_a_connection_unless_a_backlog_explains_it() {
        let cases = [
            (Patience::BeyondBacklog(BRIEF), 1, true),
            (Patience::BeyondBacklog(BRIEF), 1 << 20, false),
            (Patience::Fixed(BRIEF), 1 << 20, true),
        ];
        for (patience, sent_bytes, ends) in cases {
            let (near, _far) = duplex(1 << 20);
            let mut wire = Wire::new(near, patience);
            wire.write_all(&vec![0; sent_bytes]).await.unwrap();
            let read = timeout(20 * BRIEF, wire.read_u8()).await.ok();
            let error = read.map(|read| read.unwrap_err().kind());
            assert_eq!(error, ends.then_some(io::ErrorKind::TimedOut), "{patience:?}");
        }
    }
}
