//! A worker that a test plays by hand, so that it can misbehave.

use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::NUMERICS;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_proto::Dial;
use replicarlo_proto::v1::coordinator_message::Message as Down;
use replicarlo_proto::v1::worker_message::Message as Up;
use replicarlo_proto::v1::{CoordinatorMessage, Hello, Lease, Ready, ResultPiece, WorkerMessage};
use replicarlo_worker::Computer;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use crate::support::Sandbox;

pub(crate) struct Impostor {
    outbox: mpsc::Sender<WorkerMessage>,
    inbox: Streaming<CoordinatorMessage>,
    experiment: Arc<Experiment>,
}

pub(crate) fn hello(instance: u64) -> Hello {
    Hello {
        instance,
        name: "impostor".into(),
        threads: 1,
        numerics: vec![NUMERICS],
        ..Hello::default()
    }
}

/// The whole result of `lease` as these rows would have it.
pub(crate) fn result(lease: &Lease, rows: &Rows) -> ResultPiece {
    ResultPiece {
        lease: lease.id,
        summaries: Portion::from_rows(rows).unwrap().encode(),
        rows: if lease.keep_rows { rows.encode() } else { Vec::new() },
        last: true,
        numerics: NUMERICS,
        elapsed_us: 1_000_000,
        disturbed: false,
        provenance: None,
    }
}

impl Impostor {
    pub(crate) async fn join(sandbox: &Sandbox, hello: Hello) -> Result<Self, Status> {
        let link = Dial::Remote { access: sandbox.path("hub/worker.access"), address: None }
            .link()
            .unwrap();
        let (outbox, queue) = mpsc::channel(64);
        outbox.send(WorkerMessage { message: Some(Up::Hello(hello)) }).await.unwrap();
        let inbox = link.worker().work(ReceiverStream::new(queue)).await?.into_inner();
        let experiment =
            Experiment::parse(replicarlo_models::read(&sandbox.path("e.toml")).unwrap()).unwrap();
        Ok(Self { outbox, inbox, experiment: Arc::new(experiment) })
    }

    /// The true rows of some replicates.
    pub(crate) fn rows(&self, cell: u32, range: Range<u64>) -> Rows {
        let mut computer = Computer::new(self.experiment.clone(), Default::default());
        computer.compute(cell as usize, range, true).unwrap().rows.unwrap()
    }

    pub(crate) async fn send(&self, piece: ResultPiece) {
        _ = self.outbox.send(WorkerMessage { message: Some(Up::Result(piece)) }).await;
    }

    /// The next lease, or why the connection ended.
    pub(crate) async fn lease(&mut self) -> Result<Lease, Status> {
        loop {
            if let Down::Lease(lease) = self.next().await? {
                return Ok(lease);
            }
        }
    }

    /// Why the last result was refused; empty if it was committed.
    pub(crate) async fn refusal(&mut self) -> Result<String, Status> {
        loop {
            if let Down::Acknowledge(answer) = self.next().await? {
                return Ok(answer.refusal);
            }
        }
    }

    async fn next(&mut self) -> Result<Down, Status> {
        let message = self.inbox.message().await?.and_then(|message| message.message).unwrap();
        if let Down::Offer(offer) = &message {
            let ready = Up::Ready(Ready { run: offer.run, ..Ready::default() });
            _ = self.outbox.send(WorkerMessage { message: Some(ready) }).await;
        }
        Ok(message)
    }
}
