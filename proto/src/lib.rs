//! The `replicarlo.v1` gRPC API, and connections to it.

mod access;
mod backoff;
mod link;
pub mod results;
pub mod source;

pub use self::access::{Access, Role};
pub use self::backoff::Backoff;
pub use self::link::{Bearer, Client, Dial, Link, LinkError};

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

    impl Shard {
        /// Whether its index is from 1 to its count, and the count within the limit.
        pub fn is_valid(&self) -> bool {
            (1..=self.count).contains(&self.index)
                && self.count <= replicarlo_common::limits::SHARDS
        }
    }
}
