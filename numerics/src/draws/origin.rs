//! Where a cell's streams begin.

use std::sync::Arc;

use crate::stream::{Streams, Stretches, Xoshiro};

/// The streams from replicate 0 on.
#[derive(Debug, Clone, Copy)]
pub enum Origin {
    /// Streams 2^128 draws apart.
    Xoshiro(Xoshiro),
    /// Consecutive stretches of one sequence.
    Congruential(Stretches),
}

impl Origin {
    /// The checkpoints of these streams.
    pub fn streams(self) -> Arc<dyn Streams> {
        match self {
            Self::Xoshiro(state) => Arc::new(state),
            Self::Congruential(stretches) => Arc::new(stretches),
        }
    }
}
