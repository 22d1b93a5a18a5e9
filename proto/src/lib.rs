//! The replicarlo.v1 gRPC API, and connections to it.
