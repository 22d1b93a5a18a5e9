//! Scheduler, store and gRPC services of Replicarlo.
