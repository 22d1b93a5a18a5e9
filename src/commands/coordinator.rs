//! `coordinator`: serving workers and clients.

use std::path::PathBuf;

use replicarlo_coordinator::{Coordinator, Listen, Options, OwnCertificate};
use replicarlo_proto::Role;

use crate::arguments::{StoreFolder, address};
use crate::failure::Result;
use crate::interrupt::Interrupt;
use crate::output::print;
use crate::text::quoted;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    store: StoreFolder,
    /// Where to listen; 0.0.0.0 lets other machines in, and port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", env = "REPLICARLO_LISTEN", value_parser = address)]
    #[arg(default_value = "127.0.0.1:7070")]
    listen: String,
    /// The address to write in the access files [default: where it listens]
    #[arg(long, value_name = "HOST:PORT", env = "REPLICARLO_ADVERTISE", value_parser = address)]
    advertise: Option<String>,
    /// The share of portions that a second worker computes again; 0 turns audits off
    #[arg(long, value_name = "SHARE", env = "REPLICARLO_AUDIT", value_parser = share)]
    #[arg(default_value = "0.01")]
    audit: f64,
    /// Leave the store's unfinished runs until they are submitted again
    #[arg(long)]
    no_resume: bool,
    /// Serve Prometheus metrics at /metrics here, over plain HTTP and with no token [default: off]
    #[arg(long, value_name = "HOST:PORT", env = "REPLICARLO_METRICS", value_parser = address)]
    metrics: Option<String>,
    /// Your own certificate and its intermediates, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The authority that signed it, for peers to trust [default: the certificate itself]
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_ca: Option<PathBuf>,
    /// The name that it bears [default: the advertised host]
    #[arg(long, value_name = "NAME", requires = "tls_cert")]
    tls_name: Option<String>,
}

pub(super) async fn execute(arguments: Arguments, interrupt: &Interrupt) -> Result {
    let Arguments {
        store,
        listen,
        advertise,
        audit,
        no_resume,
        metrics,
        tls_cert,
        tls_key,
        tls_ca,
        tls_name,
    } = arguments;
    let mut coordinator = Coordinator::start(store.path(), Options { audit, resume: !no_resume })?;
    if let Some(address) = metrics {
        let bound = coordinator.serve_metrics(&address).await?;
        tracing::info!("metrics are at http://{bound}/metrics");
    }
    let own = |(chain, key)| OwnCertificate { chain, key, authority: tls_ca, name: tls_name };
    let host_name = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let listen = Listen {
        address: listen,
        advertise,
        host_name,
        certificate: tls_cert.zip(tls_key).map(own),
    };
    let address = coordinator.listen(&listen).await?;
    let access = |role: Role| quoted(&store.path().join(role.file_name()).to_string_lossy());
    // Nobody need be reading.
    _ = print(&format!(
        "Listening at {address}. Copy an access file to each machine that needs it, then:\n  \
         replicarlo worker --access {}\n  replicarlo submit FILE --access {} --wait",
        access(Role::Worker),
        access(Role::Client)
    ));
    if let Some(error) = interrupt.token.run_until_cancelled(coordinator.failed()).await {
        return Err(error.into());
    }
    coordinator.stop().await?;
    interrupt.end_of_service()
}

fn share(text: &str) -> Result<f64, String> {
    let percent = text.strip_suffix('%').and_then(|number| number.parse::<f64>().ok());
    let share = percent.map(|percent| percent / 100.0).or(text.parse().ok());
    share
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("give a share from 0 to 1, or a percentage".into())
}
