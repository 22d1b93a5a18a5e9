//! Random streams: each replicate owns one, reached by jumping ahead from the seed.

mod congruential;
mod mrg32k3a;
mod pcg64;
mod xoshiro;

use std::fmt::Debug;

pub use self::congruential::{Congruential, Stretches};
pub use self::mrg32k3a::Mrg32k3a;
pub use self::pcg64::Pcg64;
pub use self::xoshiro::{Starts, Xoshiro, next_word};

/// The generator's state at the first replicate of a portion: its seed checkpoint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Checkpoint(pub Vec<u64>);

/// The streams of one cell.
pub trait Streams: Debug + Send + Sync {
    /// The state in which `replicate` starts. It takes microseconds for any replicate.
    fn checkpoint(&self, replicate: u64) -> Checkpoint;
}

/// A generator for the built-in models.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Generator {
    /// xoshiro256++, with streams 2^128 draws apart.
    Xoshiro,
    /// The multiplicative congruential generator of the CYBER 205.
    Cyber205,
    /// Park and Miller's minimal standard.
    Minstd,
}

impl Generator {
    /// Each generator, by its name in an experiment.
    pub const NAMES: [(&str, Self); 3] = [
        (Self::Xoshiro.name(), Self::Xoshiro),
        (Self::Cyber205.name(), Self::Cyber205),
        (Self::Minstd.name(), Self::Minstd),
    ];

    /// Its name in an experiment.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Xoshiro => "xoshiro256++",
            Self::Cyber205 => "cyber205",
            Self::Minstd => "minstd",
        }
    }
}
