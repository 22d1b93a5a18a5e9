//! The `replicarlo.v1` gRPC API, and connections to it.

mod access;
mod backoff;
mod link;
pub mod provenance;
pub mod results;
pub mod source;
mod wire;

pub use self::access::{Access, Role};
pub use self::backoff::Backoff;
pub use self::link::{Bearer, Client, Dial, Link, LinkError};
pub use self::wire::{PING_TIMEOUT, Patience, Wire};

/// The messages and services, generated from the `.proto` files.
#[allow(missing_docs, reason = "the generated modules have none")]
pub mod v1 {
    tonic::include_proto!("replicarlo.v1");

    /// The encoded descriptors, for gRPC reflection.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

    impl From<replicarlo_common::model::Fault> for declined::Fault {
        fn from(fault: replicarlo_common::model::Fault) -> Self {
            use replicarlo_common::model::Fault;
            match fault {
                Fault::Worker => Self::Worker,
                Fault::Experiment => Self::Experiment,
                Fault::Model => Self::Model,
            }
        }
    }

    /// What a peer of version 0.1.0 means by naming no revision.
    const FIRST_REVISION: u32 = 1;

    impl Hello {
        /// Each kind of model that the worker can compute, once for each revision.
        ///
        /// Version 0.1.0 names none, and is taken to have its built-in kinds. It has the script
        /// kinds too, but would misread, or fail a run over, much that a script may now return.
        pub fn models(&self) -> impl Iterator<Item = (&str, u32)> {
            let is_first = self.kinds.is_empty() && self.numerics.contains(&FIRST_REVISION);
            let first = ["regression", "extremes", "bootstrap", "queue"];
            let first = first.into_iter().filter(move |_| is_first);
            let named = self.kinds.iter().flat_map(|kind| {
                kind.revisions.iter().map(|&revision| (kind.name.as_str(), revision))
            });
            named.chain(first.map(|kind| (kind, FIRST_REVISION)))
        }
    }

    impl Offer {
        /// The revision of the kind's numerics to compute under.
        pub fn numerics(&self) -> u32 {
            self.revision.max(FIRST_REVISION)
        }
    }

    // Its rate and its time left are never NaN.
    impl Eq for Run {}

    impl std::hash::Hash for Run {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            (&self.id, self.state, self.done).hash(state);
        }
    }

    impl Run {
        /// The revision of the kind's numerics that the run is computed under.
        pub fn numerics(&self) -> u32 {
            self.revision.max(FIRST_REVISION)
        }
    }

    impl Shard {
        /// Whether its index is from 1 to its count, and the count within the limit.
        pub fn is_valid(&self) -> bool {
            (1..=self.count).contains(&self.index)
                && self.count <= replicarlo_common::limits::SHARDS
        }
    }
}
