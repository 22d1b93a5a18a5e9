//! Exact samplers in lanes, with R's parameters. `docs/methods/samplers.md` defines each.
//!
//! A call uses up one [`Stream`] from its start, element after element, so a longer vector extends
//! a shorter one.
//!
//! ```
//! use replicarlo_numerics::lanes::Single;
//! use replicarlo_numerics::sampling::{CallStreams, Sampler};
//! use replicarlo_numerics::stream::Xoshiro;
//!
//! let mut streams = CallStreams::new(Xoshiro::seeded(1), 0);
//! let (mut counts, means) = ([Single(0.0); 3], [Single(0.0), Single(40.0), Single(-1.0)]);
//! let invalid = Sampler::Poisson.fill(&mut streams.next_batch(), &[&means], &mut counts);
//! assert!(invalid && counts[0].0 == 0.0 && counts[1].0 > 0.0 && counts[2].0.is_nan());
//! ```

mod call;
mod counts;
mod gamma;
mod multivariate;
mod sampler;
mod stream;
#[cfg(test)]
mod tests;
mod transforms;
mod urn;

pub use self::multivariate::MultivariateNormal;
pub use self::sampler::Sampler;
pub use self::stream::{CallStreams, Stream};
pub use self::urn::Urn;
