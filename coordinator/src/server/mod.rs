//! Serving the network: TLS, tokens, health, reflection and metrics.

mod connection;
mod metrics;
mod seats;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use replicarlo_proto::v1::client_service_server::ClientServiceServer;
use replicarlo_proto::v1::worker_service_server::WorkerServiceServer;
use replicarlo_proto::v1::{DESCRIPTORS, StatusRequest};
use replicarlo_proto::{Dial, LinkError, PING_TIMEOUT, Role};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Identity, ServerTlsConfig};

use self::connection::{accept_all, admit, note_call};
use self::seats::Seats;
use crate::Error;
use crate::engine::EngineHandle;
use crate::security::{Credentials, OwnCertificate, Tokens, write_access};
use crate::service::{Budget, Clients, Workers};

const PING_INTERVAL: Duration = Duration::from_secs(5);
/// How often tokens are read again, and silent connections looked for.
const UPKEEP_INTERVAL: Duration = Duration::from_millis(500);
const STREAMS_PER_CONNECTION: u32 = 256;

/// Where and how to listen.
#[derive(Debug, Clone)]
pub struct Listen {
    /// `HOST:PORT` to bind. Port 0 takes a free one.
    pub address: String,
    /// `HOST:PORT` for the access files; by default, what was bound.
    pub advertise: Option<String>,
    /// Stands in that default for an address such as 0.0.0.0, which no peer can dial.
    pub host_name: String,
    /// Instead of the store's self-signed certificate.
    pub certificate: Option<OwnCertificate>,
}

/// It serves until it is dropped.
pub(crate) struct Server {
    seats: Arc<Seats>,
    tasks: JoinSet<()>,
}

impl Server {
    pub(crate) fn new() -> Self {
        Self { seats: Seats::new(Budget::of_process()), tasks: JoinSet::new() }
    }

    /// Binds, writes the access files, and serves gRPC. Gives the advertised address.
    pub(crate) async fn listen(
        &mut self,
        folder: &Path,
        options: &Listen,
        clients: Clients,
        workers: Workers,
    ) -> Result<String, Error> {
        let unbound = |error| Error::Listen { address: options.address.clone(), error };
        let listener = TcpListener::bind(&options.address).await.map_err(unbound)?;
        let bound = listener.local_addr().map_err(unbound)?;
        let advertised =
            options.advertise.clone().unwrap_or_else(|| match bound.ip().is_unspecified() {
                true => format!("{}:{}", options.host_name, bound.port()),
                false => bound.to_string(),
            });
        let host = advertised
            .rsplit_once(':')
            .map_or(&*advertised, |(host, _)| host)
            .trim_matches(['[', ']']);
        let credentials = match &options.certificate {
            Some(own) => Credentials::of_operator(own, host)?,
            None => Credentials::of_store(folder, host)?,
        };
        let identity = Identity::from_pem(&credentials.chain, &credentials.key);
        let mut server = tonic::transport::Server::builder()
            .tls_config(ServerTlsConfig::new().identity(identity))
            .map_err(|_| Error::Certificate("it is not PEM, or the key is not its own"))?
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_TIMEOUT));
        for role in [Role::Worker, Role::Client] {
            write_access(folder, role, &advertised, &credentials)?;
        }

        let tokens = Tokens::read(folder);
        let (health, health_service) = tonic_health::server::health_reporter();
        health.set_serving::<ClientServiceServer<Clients>>().await;
        health.set_serving::<WorkerServiceServer<Workers>>().await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let guard = |role| {
            let mut check_token = tokens.guard(role);
            move |request| admit(role, check_token.call(request)?)
        };
        let router = server
            .add_service(ClientServiceServer::with_interceptor(clients, guard(Role::Client)))
            .add_service(WorkerServiceServer::with_interceptor(workers, guard(Role::Worker)))
            .add_service(unguarded(health_service))
            .add_optional_service(reflection().build_v1().ok().map(unguarded))
            .add_optional_service(reflection().build_v1alpha().ok().map(unguarded));
        let (seats, (accepted, incoming)) = (self.seats.clone(), mpsc::channel(1));
        self.tasks.spawn(accept_all(listener, seats.clone(), accepted));
        self.tasks.spawn(async move {
            if let Err(error) = router.serve_with_incoming(ReceiverStream::new(incoming)).await {
                tracing::error!("the server has stopped: {error}");
            }
        });
        self.tasks.spawn(async move {
            loop {
                tokio::time::sleep(UPKEEP_INTERVAL).await;
                tokens.refresh();
                seats.close_silent();
            }
        });
        if options.certificate.is_some() {
            try_certificate(folder, bound).await?;
        }
        Ok(advertised)
    }

    pub(crate) async fn serve_metrics(
        &mut self,
        address: &str,
        engine: EngineHandle,
    ) -> Result<SocketAddr, Error> {
        let unbound = |error| Error::Metrics { address: address.into(), error };
        let listener = TcpListener::bind(address).await.map_err(unbound)?;
        let bound = listener.local_addr().map_err(unbound)?;
        self.tasks.spawn(metrics::serve(listener, engine, self.seats.clone()));
        Ok(bound)
    }
}

fn unguarded<S>(service: S) -> InterceptedService<S, impl Interceptor + Clone> {
    InterceptedService::new(service, note_call)
}

/// Connects as a client would, so that an unusable certificate is reported here and not by
/// every worker.
async fn try_certificate(folder: &Path, mut bound: SocketAddr) -> Result<(), Error> {
    if bound.ip().is_unspecified() {
        bound.set_ip(if bound.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let access = folder.join(Role::Client.file_name());
    let link = Dial::Remote { access, address: Some(bound.to_string()) }.link()?;
    match link
        .client()
        .status(StatusRequest::default())
        .await
        .map_err(|status| link.explain(status))
    {
        Err(LinkError::Impostor(_)) => Err(Error::Certificate(
            "peers would refuse it, as it is expired, is an authority's own, does not bear the \
             name in --tls-name or is not signed by --tls-ca",
        )),
        other => Ok(other.map(drop)?),
    }
}
