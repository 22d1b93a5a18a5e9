//! Connections to a coordinator: over TLS, or within one process.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use tokio::io::DuplexStream;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};
use tower::ServiceExt;

use crate::v1::client_service_client::ClientServiceClient;
use crate::v1::worker_service_client::WorkerServiceClient;
use crate::{Access, PING_TIMEOUT, Patience, Role, Wire};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PING_INTERVAL: Duration = Duration::from_secs(4);
const PATIENCE: Duration = Duration::from_secs(14);
/// Marks the refusal of a coordinator that has no room for the connection.
const NO_ROOM: &str = "replicarlo-no-room";
const PIPE_BYTES: usize = 1 << 18;
/// The status of a store with very many runs outgrows gRPC's default of 4 MiB.
const REPLY_BYTES: usize = 256 << 20;

/// What calls travel over.
type Transport = InterceptedService<Channel, Bearer>;
/// The client service's stub.
pub type Client = ClientServiceClient<Transport>;

/// Why a coordinator could not be used. Each message is one line, with its remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// The access file is missing or unreadable.
    #[error(
        "cannot use the access file {}: {cause}; copy it from the store of a coordinator that has started",
        path.display()
    )]
    AccessFile {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The address is malformed.
    #[error("`{0}` is not an address; write HOST:PORT, such as node1:7070")]
    Address(String),
    /// Nothing answered, or the connection broke. Trying again may help.
    #[error(
        "cannot reach the coordinator at {address}: {cause}; start it, or give its address with --coordinator"
    )]
    Unreachable {
        /// Where it was sought.
        address: String,
        /// What happened.
        cause: String,
    },
    /// What answered does not hold the key to the access file's certificate.
    #[error(
        "the server at {0} does not have the certificate in the access file; if the coordinator has a new store or certificate, copy its access file again"
    )]
    Impostor(String),
    /// The coordinator answered no.
    #[error("{}", .0.message())]
    Refused(Status),
    /// The coordinator has no room for one more connection. Trying again may help.
    #[error("the coordinator at {address} is full: {cause}")]
    Full {
        /// Where it is.
        address: String,
        /// What it lacks, and the remedy.
        cause: String,
    },
}

impl LinkError {
    /// Whether the same call may succeed later.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Unreachable { .. } | Self::Full { .. })
    }

    /// What a coordinator answers for its peer to get [`Self::Full`].
    pub fn no_room(cause: &dyn Error) -> Status {
        let mut status = Status::unavailable(cause.to_string());
        status.metadata_mut().insert(NO_ROOM, AsciiMetadataValue::from_static("1"));
        status
    }
}

/// How to reach a coordinator, again and again if need be.
#[derive(Debug, Clone)]
pub enum Dial {
    /// Over TLS. The file is read for every link, so a new port or token is picked up.
    Remote {
        /// The access file.
        access: PathBuf,
        /// Overrides its address.
        address: Option<String>,
    },
    /// In this process. Each link hands the far end of a pipe to the server.
    InProcess(mpsc::Sender<DuplexStream>),
}

impl Dial {
    /// A link that connects on its first call.
    pub fn link(&self) -> Result<Link, LinkError> {
        match self {
            Self::Remote { access, address } => Link::remote(access, address.as_deref()),
            Self::InProcess(server) => Ok(Link::in_process(server.clone())),
        }
    }
}

/// One connection to a coordinator.
#[derive(Clone)]
pub struct Link {
    channel: Channel,
    bearer: Bearer,
    address: String,
}

impl Link {
    /// The client service.
    pub fn client(&self) -> Client {
        ClientServiceClient::new(self.transport()).max_decoding_message_size(REPLY_BYTES)
    }

    /// The worker service.
    pub fn worker(&self) -> WorkerServiceClient<Transport> {
        WorkerServiceClient::new(self.transport())
    }

    /// Where the coordinator is sought.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// What a failed call on this link means to a user.
    pub fn explain(&self, status: Status) -> LinkError {
        let address = self.address.clone();
        // Only a status made on this side, from a transport error, has a source.
        let root = std::iter::successors(status.source(), |&error| error.source()).last();
        match (root.map(ToString::to_string), status.code()) {
            (Some(cause), _) if cause.contains("peer certificate") => LinkError::Impostor(address),
            (Some(cause), _) if cause.contains("close_notify") => {
                LinkError::Unreachable { address, cause: "it closed the connection".into() }
            }
            (Some(cause), _) => LinkError::Unreachable { address, cause },
            (None, _) if status.metadata().contains_key(NO_ROOM) => {
                LinkError::Full { address, cause: status.message().into() }
            }
            (None, Code::Unavailable | Code::Cancelled | Code::Unknown) => {
                LinkError::Unreachable { address, cause: status.message().into() }
            }
            (None, Code::Unimplemented) => LinkError::Refused(Status::unimplemented(format!(
                "the coordinator at {address} does not know this call; run the same version of \
                 Replicarlo on both sides"
            ))),
            (None, _) => LinkError::Refused(status),
        }
    }

    fn transport(&self) -> Transport {
        InterceptedService::new(self.channel.clone(), self.bearer.clone())
    }

    fn remote(path: &Path, address: Option<&str>) -> Result<Self, LinkError> {
        let access = Access::read(path)?;
        let damaged = |part: &str| LinkError::AccessFile {
            path: path.into(),
            cause: format!("its {part} is damaged"),
        };
        let address = address.unwrap_or(&access.address).to_owned();
        let endpoint = Endpoint::from_shared(format!("https://{address}")).ok();
        let Some(endpoint) = endpoint.filter(|endpoint| endpoint.uri().port().is_some()) else {
            return Err(LinkError::Address(address));
        };
        let tls = ClientTlsConfig::new()
            .ca_certificate(Certificate::from_pem(&access.certificate))
            .domain_name(&access.server_name)
            .timeout(CONNECT_TIMEOUT);
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        // A coordinator keeps talking to a worker whose results are slow to arrive. It cannot to a
        // client, whose call it answers only once the upload is complete.
        let patience = match access.role {
            Role::Worker => Patience::Fixed(PATIENCE),
            Role::Client => Patience::BeyondBacklog(PATIENCE),
        };
        let connector = tcp.map_response(move |stream: TokioIo<TcpStream>| {
            TokioIo::new(Wire::new(stream.into_inner(), patience))
        });
        let channel = endpoint
            .tls_config(tls)
            .map_err(|_| damaged("certificate"))?
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .connect_with_connector_lazy(connector);
        let header = AsciiMetadataValue::try_from(format!("Bearer {}", access.token));
        let mut header = header.map_err(|_| damaged("token"))?;
        header.set_sensitive(true);
        Ok(Self { channel, bearer: Bearer(Some(header)), address })
    }

    fn in_process(server: mpsc::Sender<DuplexStream>) -> Self {
        let connector = tower::service_fn(move |_| {
            let server = server.clone();
            async move {
                let (near, far) = tokio::io::duplex(PIPE_BYTES);
                server.send(far).await.map_err(|_| io::Error::other("it has stopped"))?;
                Ok::<_, io::Error>(TokioIo::new(near))
            }
        });
        let channel = Endpoint::from_static("http://local").connect_with_connector_lazy(connector);
        Self { channel, bearer: Bearer(None), address: "this process".into() }
    }
}

/// Adds the token to each call.
#[derive(Clone)]
pub struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(header) = &self.0 {
            request.metadata_mut().insert("authorization", header.clone());
        }
        Ok(request)
    }
}
