//! No stranger gets in.

use std::os::unix::fs::PermissionsExt;

use replicarlo_proto::Access;
use replicarlo_proto::v1::client_service_client::ClientServiceClient;
use replicarlo_proto::v1::worker_service_client::WorkerServiceClient;
use replicarlo_proto::v1::{FetchFileRequest, StatusRequest};
use tokio_stream::StreamExt;
use tonic::Code;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::experiments::{CLIENT, SMALL};
use crate::support::Sandbox;

fn access(sandbox: &Sandbox, file: &str) -> Access {
    Access::read(&sandbox.path(file)).unwrap()
}

/// Over TLS, with no token.
async fn anonymous(sandbox: &Sandbox) -> Channel {
    let Access { address, server_name, certificate, .. } = access(sandbox, "hub/client.access");
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(certificate))
        .domain_name(server_name);
    Endpoint::from_shared(format!("https://{address}"))
        .unwrap()
        .tls_config(tls)
        .unwrap()
        .connect()
        .await
        .unwrap()
}

#[test]
fn secrets_are_private_and_never_logged() {
    let sandbox = Sandbox::with(SMALL);
    let verbose = |arguments| {
        crate::support::Process::start(sandbox.command(arguments).env("REPLICARLO_LOG", "trace"))
    };
    let coordinator = verbose("coordinator --store hub --listen 127.0.0.1:0").listening();
    let worker = verbose("worker --access hub/worker.access");
    let client = verbose("submit e.toml --access hub/client.access --wait").wait();
    let said =
        [coordinator.stdout(), coordinator.stderr(), worker.stderr(), client.stderr].concat();
    assert!(
        said.contains("worker joined")
            && said.contains("replicarlo worker --access hub/worker.access")
    );
    for file in ["hub/worker.access", "hub/client.access"] {
        assert!(!said.contains(&access(&sandbox, file).token));
        assert!(!sandbox.read(file).contains("PRIVATE"));
    }
    for file in ["hub/worker.access", "hub/client.access", "hub/tls.pem"] {
        assert_eq!(sandbox.path(file).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn no_token_and_plaintext_are_refused() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("");
    let channel = anonymous(&sandbox).await;
    let status = ClientServiceClient::new(channel.clone()).status(StatusRequest::default()).await;
    assert_eq!(status.unwrap_err().code(), Code::Unauthenticated);
    let file = WorkerServiceClient::new(channel).fetch_file(FetchFileRequest::default()).await;
    assert_eq!(file.unwrap_err().code(), Code::Unauthenticated);

    let Access { address, token, .. } = access(&sandbox, "hub/client.access");
    let plain = Endpoint::from_shared(format!("http://{address}")).unwrap().connect_lazy();
    let mut request = tonic::Request::new(StatusRequest::default());
    request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    assert!(ClientServiceClient::new(plain).status(request).await.is_err());
    sandbox.ok(&format!("status {CLIENT}"));
}

#[tokio::test(flavor = "multi_thread")]
async fn health_and_reflection_need_no_token() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("");
    let channel = anonymous(&sandbox).await;
    let health =
        HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(health.get_ref().status(), ServingStatus::Serving);
    let symbol = MessageRequest::FileContainingSymbol("replicarlo.v1.ClientService".into());
    let request = ServerReflectionRequest { host: String::new(), message_request: Some(symbol) };
    let replies = ServerReflectionClient::new(channel)
        .server_reflection_info(tokio_stream::once(request))
        .await;
    let reply = replies.unwrap().into_inner().next().await.unwrap().unwrap();
    assert!(format!("{reply:?}").contains("FileDescriptorResponse"), "{reply:?}");
}

#[test]
fn a_wrong_token_or_role_is_refused() {
    let sandbox = Sandbox::with(SMALL);
    let _coordinator = sandbox.coordinator("");
    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    for command in [
        "submit e.toml",
        "submit e.toml --wait",
        "status",
        "results e",
        "cancel e",
        "delete e",
        "export e -o x.csv",
    ] {
        sandbox
            .run(&format!("{command} --access hub/worker.access"))
            .failure(1, &["use client.access"]);
    }
    sandbox.run(&format!("worker {CLIENT}")).failure(1, &["use worker.access"]);
    sandbox.write(
        "wrong",
        Access { token: "guess".into(), ..access(&sandbox, "hub/worker.access") }.to_text(),
    );
    sandbox.run("worker --access wrong").failure(1, &["token is wrong or outdated"]);
    sandbox.run("status --access wrong").failure(1, &["token is wrong or outdated"]);
    assert_eq!(sandbox.last_run("hub")["state"], "waiting");
}

#[test]
fn an_impostor_coordinator_is_refused() {
    let (real, impostor) = (Sandbox::with(SMALL), Sandbox::new());
    let _coordinators = (real.coordinator(""), impostor.coordinator(""));
    let elsewhere = format!("--coordinator {}", access(&impostor, "hub/client.access").address);
    real.worker(&elsewhere).wait().failure(1, &["does not have the certificate"]);
    real.submit(&elsewhere).failure(1, &["does not have the certificate"]);
}

#[test]
fn rotating_a_token_cuts_off_its_holders() {
    let sandbox = Sandbox::with(SMALL);
    let _coordinator = sandbox.coordinator("");
    sandbox.write("copy.access", sandbox.read("hub/worker.access"));
    let (stale, _current) = (sandbox.spawn("worker --access copy.access"), sandbox.worker(""));
    sandbox.wait_for_workers(2);
    sandbox.ok("rotate worker --store hub");
    stale.wait().failure(1, &["outdated"]);
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
}

#[test]
fn an_operator_may_bring_a_certificate() {
    let sandbox = Sandbox::with(SMALL);
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "authority");
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let leaf = rcgen::CertificateParams::new(["hub.example".into()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    sandbox.write("ca.pem", authority.pem());
    sandbox.write("both.pem", leaf.pem() + &key.serialize_pem());

    let own = "--tls-cert both.pem --tls-key both.pem --tls-ca ca.pem --tls-name";
    sandbox
        .run(&format!("coordinator --store hub --listen 127.0.0.1:0 {own} other.example"))
        .failure(1, &["--tls-name"]);
    let _coordinator = sandbox.coordinator(&format!("{own} hub.example"));
    let _worker = sandbox.worker("");
    assert_eq!(access(&sandbox, "hub/client.access").certificate, authority.pem());
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
}

#[test]
#[ignore = "needs root, to own files as another user"]
fn rotating_as_root_leaves_the_file_to_its_owner() {
    use std::os::unix::fs::{MetadataExt, chown};

    let sandbox = Sandbox::new();
    drop(sandbox.coordinator(""));
    let (path, before) = (sandbox.path("hub/worker.access"), sandbox.read("hub/worker.access"));
    chown(&path, Some(12_345), Some(12_345)).unwrap();
    sandbox.ok("rotate --store hub");
    assert_ne!(sandbox.read("hub/worker.access"), before);
    assert_eq!(path.metadata().unwrap().uid(), 12_345);
}
