//! The choice of instruction set, made once at run time.

use std::fmt;
use std::sync::LazyLock;

use super::{Lanes, portable};
#[cfg(target_arch = "x86_64")]
use super::{Paired, avx2, avx512};

const VARIABLE: &str = "REPLICARLO_SIMD";

/// An instruction set that this CPU has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level(Set);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// Work written once for every level.
pub trait Job {
    /// What the work gives.
    type Output;

    /// Does the work in vectors of type `V`.
    fn run<V: Lanes>(self) -> Self::Output;
}

/// `REPLICARLO_SIMD` names no level that this CPU has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{VARIABLE} is {asked:?}, {reason}\n  help: unset it, or set it to one of: {choices}")]
pub struct UnusableLevel {
    asked: String,
    reason: &'static str,
    choices: String,
}

impl Level {
    /// The levels that this CPU has, fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, avx512::is_detected() && avx2::is_detected()),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, avx2::is_detected()),
            (Set::Portable, true),
        ];
        sets.into_iter().filter_map(|(set, detected)| detected.then_some(Self(set))).collect()
    }

    /// The level that `REPLICARLO_SIMD` names, or else the fastest. A program calls this as it
    /// starts, to report a bad setting.
    pub fn from_environment() -> Result<Self, UnusableLevel> {
        let asked = std::env::var_os(VARIABLE).unwrap_or_default();
        Self::choose(&asked.to_string_lossy(), &Self::available())
    }

    /// The level that this process computes at.
    pub fn current() -> Self {
        static CURRENT: LazyLock<Level> =
            LazyLock::new(|| Level::from_environment().unwrap_or_else(|_| Level::available()[0]));
        *CURRENT
    }

    /// Does `job` at this level.
    pub fn dispatch<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // Only this level has the registers for a tile of pairs.
            Set::Avx512 => job.run::<Paired<avx512::Floats>>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => job.run::<avx2::Floats>(),
            Set::Portable => job.run::<portable::Floats>(),
        }
    }

    /// Does `job` at this level, in pairs of vectors if one has few lanes. That suits work whose
    /// loops are so short that their overhead and latency take most of the time.
    pub fn dispatch_wide<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => job.run::<Paired<avx2::Floats>>(),
            _ => self.dispatch(job),
        }
    }

    pub(super) fn choose(asked: &str, available: &[Self]) -> Result<Self, UnusableLevel> {
        let name = asked.trim().to_ascii_lowercase();
        let fits = |level: &Self| ["", "auto", &level.to_string()].contains(&name.as_str());
        available.iter().copied().find(fits).ok_or_else(|| UnusableLevel {
            asked: asked.into(),
            reason: match name.as_str() {
                "avx512" | "avx2" => "which this CPU lacks",
                _ => "which is not the name of a level",
            },
            choices: available.iter().map(Self::to_string).collect::<Vec<_>>().join(", "),
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            Set::Portable => "portable",
        })
    }
}
