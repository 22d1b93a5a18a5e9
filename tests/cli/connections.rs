//! Too many connections, silent ones and slow ones.

use std::time::Duration;

use replicarlo_proto::{Access, Dial};
use replicarlo_worker::Options;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, block_in_place};
use tokio_util::sync::CancellationToken;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};

use crate::experiments::{CLIENT, SMALL};
use crate::support::{BINARY, Process, Sandbox, wait_until};

const SLOW_BYTES_PER_SECOND: f64 = 64_000.0;
/// It takes 19 seconds at that rate, which is beyond every time-out.
const LARGE_BYTES: usize = 1_200_000;

fn access(sandbox: &Sandbox) -> Access {
    Access::read(&sandbox.path("hub/client.access")).unwrap()
}

/// The binary, after `ulimit` with these `options`.
fn limited(sandbox: &Sandbox, options: &str, arguments: &str) -> Process {
    let script = format!("ulimit {options} && exec \"$0\" {arguments}");
    Process::start(sandbox.program("sh").args(["-c", &script, BINARY]))
}

/// Carries one connection to the coordinator: slowly, and with a buffer that takes everything at
/// once. Gives its address, and a task that ends when the coordinator closes the connection.
async fn slow_link(sandbox: &Sandbox) -> (String, JoinHandle<()>) {
    let (listener, coordinator) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), access(sandbox));
    let address = listener.local_addr().unwrap().to_string();
    let carry = async move {
        let (mut from_peer, mut to_peer) = listener.accept().await.unwrap().0.into_split();
        drop(listener);
        let (mut from_hub, mut to_hub) =
            TcpStream::connect(coordinator.address).await.unwrap().into_split();
        let (buffer, mut buffered) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            let mut packet = [0; 8_000];
            while let Ok(length @ 1..) = from_peer.read(&mut packet).await {
                _ = buffer.send(packet[..length].to_vec());
            }
        });
        tokio::spawn(async move {
            while let Some(packet) = buffered.recv().await {
                let seconds = packet.len() as f64 / SLOW_BYTES_PER_SECOND;
                tokio::time::sleep(Duration::from_secs_f64(seconds)).await;
                _ = to_hub.write_all(&packet).await;
            }
        });
        _ = tokio::io::copy(&mut from_hub, &mut to_peer).await;
    };
    (address, tokio::spawn(carry))
}

#[tokio::test(flavor = "multi_thread")]
async fn workers_beyond_the_open_files_are_told_why_and_lock_nobody_out() {
    let sandbox = Sandbox::with(SMALL);
    let hub = "coordinator --store hub --listen 127.0.0.1:0";
    let coordinator = limited(&sandbox, "-n 80", hub).listening();
    let stop = CancellationToken::new();
    for _ in 0..40 {
        let dial = Dial::Remote { access: sandbox.path("hub/worker.access"), address: None };
        let interpreters = Default::default();
        let options = Options { threads: 1, allow_scripts: false, idle_exit: None, interpreters };
        tokio::spawn(replicarlo_worker::work(dial, options, stop.clone()));
    }
    block_in_place(|| {
        wait_until("workers are refused", || coordinator.stderr().contains("only 80 files"));
        let mut late = sandbox.worker("--threads 1");
        wait_until("a late worker says why it waits", || late.stderr().contains("ulimit -Hn"));
        let silent = || std::net::TcpStream::connect(access(&sandbox).address).unwrap();
        let _silent: Vec<_> = std::iter::repeat_with(silent).take(12).collect();
        assert_eq!(sandbox.submit("--portion 16").success(), sandbox.fresh(""));
        assert!(!late.has_exited(), "{}", late.stderr());

        stop.cancel();
        wait_until("the late worker gets in", || late.stderr().contains("connected to"));
    });
    assert!(!coordinator.stderr().contains("Too many open files"), "{}", coordinator.stderr());
}

#[test]
fn interpreters_are_not_held_to_the_soft_limit_on_open_files() {
    let sandbox = Sandbox::with(
        "replicates = 32\nseed = 1\n[model]\nkind = 'command'\ncommand = ['sh', 'model.sh']",
    );
    let script = r#"printf '@ready\tsh\n@columns\tx\n'
        while read -r word r _; do
            [ "$word" = cell ] || { sleep 1; printf '@row\t%s\t%s\n' "$r" "$r"; }
        done"#;
    sandbox.write("model.sh", script);
    let run = limited(&sandbox, "-S -n 48", "run e.toml --threads 32 --format json");
    let results = crate::experiments::parse(&run.wait().success());
    assert_eq!(crate::support::figure(&results, "x", "mean")["value"], 15.5);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_connection_that_makes_no_call_is_closed() {
    let sandbox = Sandbox::with(SMALL);
    let coordinator = sandbox.coordinator("");
    let _worker = sandbox.workers(1);
    let Access { address: direct, server_name, certificate, .. } = access(&sandbox);
    let mut before_tls = TcpStream::connect(direct).await.unwrap();

    // This one finishes TLS, and even answers pings.
    let (address, closed) = slow_link(&sandbox).await;
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(certificate))
        .domain_name(server_name);
    let endpoint = Endpoint::from_shared(format!("https://{address}")).unwrap();
    let _after_tls = endpoint.tls_config(tls).unwrap().connect().await.unwrap();

    block_in_place(|| wait_until("it is closed", || closed.is_finished()));
    assert!(before_tls.read_u8().await.is_err());
    assert_eq!(coordinator.stderr().matches("worker joined").count(), 1);
    assert!(!coordinator.stderr().contains("worker left"), "an idle worker is not silent");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_submission_crosses_a_slow_link() {
    let sandbox = Sandbox::with(&format!("{SMALL}#{}", "x".repeat(LARGE_BYTES)));
    let _coordinator = sandbox.coordinator("");
    let (address, _) = slow_link(&sandbox).await;
    let submit = format!("submit e.toml {CLIENT} --coordinator {address}");
    let id = block_in_place(|| sandbox.ok(&submit));
    assert_eq!(sandbox.last_run("hub")["id"], id.trim());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_large_result_crosses_a_slow_link() {
    // Each replicate has three numbers.
    let replicates = LARGE_BYTES / 24;
    let sandbox = Sandbox::with(&format!(
        "replicates = {replicates}\nseed = 1\nkeep_rows = true\n[model]\nkind = 'extremes'\nn = 2"
    ));
    let coordinator = sandbox.coordinator("");
    let (address, closed) = slow_link(&sandbox).await;
    let _worker = sandbox.worker(&format!("--threads 1 --coordinator {address}"));
    block_in_place(|| {
        sandbox.ok(&format!("submit e.toml {CLIENT} --portion {replicates}"));
        wait_until("the run is complete", || {
            assert!(!closed.is_finished(), "{}", coordinator.stderr());
            std::thread::sleep(Duration::from_millis(500));
            sandbox.last_run("hub")["state"] == "complete"
        });
        assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
    });
}
