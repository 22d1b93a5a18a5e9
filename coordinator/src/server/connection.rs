//! Accepting connections, within the descriptors that there are.

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use replicarlo_proto::{LinkError, Patience, Role, Wire};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_util::sync::WaitForCancellationFutureOwned;
use tonic::transport::server::Connected;
use tonic::{Request, Status};

use super::seats::{Seat, Seats};
use crate::service::Traffic;

/// A peer is pinged several times in this.
const PATIENCE: Patience = Patience::BeyondBacklog(Duration::from_secs(25));
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(super) struct Connection {
    wire: Wire,
    closed: Pin<Box<WaitForCancellationFutureOwned>>,
    traffic: Traffic,
    /// Declared last, so that the socket is closed before its seat is free.
    seat: Arc<Seat>,
}

/// What each request knows of its connection.
#[derive(Clone)]
pub(super) struct Peer {
    seat: Weak<Seat>,
    traffic: Traffic,
}

/// Hands `server` each new connection, for as long as it takes them.
pub(super) async fn accept_all(
    listener: TcpListener,
    seats: Arc<Seats>,
    server: mpsc::Sender<Result<Connection, Infallible>>,
) {
    loop {
        let stream = accept(&listener).await;
        _ = stream.set_nodelay(true);
        let seat = Arc::new(seats.take().await);
        let closed = Box::pin(seat.close.clone().cancelled_owned());
        let (wire, traffic) = (Wire::new(stream, PATIENCE), Traffic::default());
        if server.send(Ok(Connection { wire, closed, traffic, seat })).await.is_err() {
            return;
        }
    }
}

/// The next connection. A failure, as when the whole machine is out of descriptors, is waited out.
pub(super) async fn accept(listener: &TcpListener) -> TcpStream {
    let mut has_warned = false;
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            Err(_) if has_warned => {}
            Err(error) => tracing::warn!("cannot accept connections: {error} (still trying)"),
        }
        has_warned = true;
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }
}

/// Lets the connection of a call with the token of `role` stay, if there is room.
pub(super) fn admit(role: Role, mut request: Request<()>) -> Result<Request<()>, Status> {
    if let Some(Peer { seat, traffic }) = request.extensions().get().cloned() {
        let seat = seat.upgrade().ok_or_else(|| Status::unavailable("the connection has ended"))?;
        seat.admit(role).map_err(|full| LinkError::no_room(&full))?;
        request.extensions_mut().insert(traffic);
    }
    Ok(request)
}

/// For the services that need no token.
pub(super) fn note_call(request: Request<()>) -> Result<Request<()>, Status> {
    if let Some(seat) = request.extensions().get().and_then(|peer: &Peer| peer.seat.upgrade()) {
        seat.note_call();
    }
    Ok(request)
}

impl Connection {
    fn wire(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut Wire>> {
        match self.closed.as_mut().poll(context) {
            Poll::Ready(()) => Err(io::ErrorKind::ConnectionAborted.into()),
            Poll::Pending => Ok(Pin::new(&mut self.wire)),
        }
    }
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        Peer { seat: Arc::downgrade(&self.seat), traffic: self.traffic.clone() }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(self.wire(context)?.poll_read(context, buffer))?;
        self.traffic.add(buffer.filled().len() - before);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.wire(context)?.poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.wire(context)?.poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.wire.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.wire).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.wire).poll_shutdown(context)
    }
}
