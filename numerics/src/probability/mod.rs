//! Distribution and quantile functions in lanes, with R's arguments and meaning.
//!
//! Parameters may differ by lane. An invalid parameter, or a NaN, gives NaN. An iteration stops
//! changing a lane once that lane has converged, so no lane depends on its neighbours.
//! `docs/methods/distributions.md` gives the methods and their accuracy.
//!
//! ```
//! use replicarlo_numerics::lanes::Single;
//! use replicarlo_numerics::probability::{Tail, qt};
//!
//! let critical = qt(Single(0.025), Single(10.0), Tail::UPPER).0;
//! assert!((critical - 2.228138851986274).abs() < 1e-12);
//! ```

mod fisher;
mod log_f;
mod logistic;
mod normal;
mod stirling;
mod student;
mod tail;
#[cfg(test)]
mod tests;

pub use self::fisher::{pchisq, pf, qchisq, qf};
pub use self::logistic::{plogis, qlogis};
pub use self::normal::{dnorm, mills_ratio, pnorm, qnorm};
pub(crate) use self::stirling::stirling_error;
pub use self::student::{pt, qt};
pub use self::tail::Tail;
