//! One call of a sampler: recycling its parameters, and finding the invalid ones.

use super::Sampler;
use super::stream::{Rejection, Stream};
use crate::lanes::{Lanes, Mask};
use crate::math::{is_nan, put};
use crate::vectorised;

/// The mask that holds nowhere.
#[inline(always)]
pub(super) fn no_lane<V: Lanes>() -> V::Mask {
    V::splat(0.0).lt(V::splat(0.0))
}

/// A rejection method that a sampler's parameters set up.
pub(super) trait Law<V: Lanes>: Rejection<V> {
    /// The method for valid parameters.
    fn of(sampler: Sampler, first: V, second: V) -> Self;
}

/// What a call draws from, and where its draws go.
pub(super) struct Call<'a, V: Lanes> {
    pub(super) sampler: Sampler,
    pub(super) stream: &'a mut Stream<V>,
    /// A sampler with one parameter has it twice.
    pub(super) parameters: [&'a [V]; 2],
    pub(super) out: &'a mut [V],
    /// The place of `out`'s first element among all the draws.
    pub(super) start: usize,
}

impl<V: Lanes> Call<'_, V> {
    /// Whether a parameter is one number, with this value in every lane.
    pub(super) fn is_always(&self, parameter: usize, value: f64) -> bool {
        matches!(self.parameters[parameter], [only] if only.lanes().iter().all(|&x| x == value))
    }

    /// Replaces each element by `change` of it and its two parameters.
    #[inline(always)]
    pub(super) fn map(&mut self, mut change: impl FnMut(V, V, V) -> V) {
        let [&[a], &[b]] = self.parameters else { return self.map_recycling(change) };
        for x in &mut *self.out {
            *x = change(*x, a, b);
        }
    }

    #[inline(always)]
    fn map_recycling(&mut self, mut change: impl FnMut(V, V, V) -> V) {
        let ([first, second], start) = (self.parameters, self.start);
        let [mut i, mut j] = self.parameters.map(|all| start.checked_rem(all.len()).unwrap_or(0));
        for x in &mut *self.out {
            *x = change(*x, first[i], second[j]);
            i = if i + 1 == first.len() { 0 } else { i + 1 };
            j = if j + 1 == second.len() { 0 } else { j + 1 };
        }
    }

    /// Makes NaN of each element whose parameters are invalid, and gives the lanes that have one.
    pub(super) fn spoil_invalid(mut self) -> V::Mask {
        vectorised!(V, {
            let (sampler, mut failed) = (self.sampler, no_lane::<V>());
            if matches!(self.parameters, [&[a], &[b]] if sampler.valid(a, b).all()) {
                return failed;
            }
            self.map_recycling(
                #[inline(always)]
                |x, a, b| {
                    let invalid = !sampler.valid(a, b);
                    failed = failed | invalid;
                    put(invalid, f64::NAN, x)
                },
            );
            failed
        })
    }

    /// Draws each element from the law of its parameters, which is set up once if they are fixed.
    /// It gives the lanes in which some element is NaN, as one with invalid parameters is.
    pub(super) fn by_rejection<L: Law<V>>(mut self) -> V::Mask {
        vectorised!(V, {
            let (sampler, mut stream, fixed) =
                (self.sampler, *self.stream, matches!(self.parameters, [[_], [_]]));
            let (mut current, mut failed) = (None, no_lane::<V>());
            self.map_recycling(
                #[inline(always)]
                |_, a, b| {
                    let (law, invalid) = match &current {
                        Some(current) if fixed => current,
                        _ => {
                            // Ones are valid for every sampler, so an invalid lane delays no other.
                            let invalid = !sampler.valid(a, b);
                            let law = L::of(sampler, put(invalid, 1.0, a), put(invalid, 1.0, b));
                            &*current.insert((law, invalid))
                        }
                    };
                    let x = put(*invalid, f64::NAN, stream.draw(law));
                    failed = failed | is_nan(x);
                    x
                },
            );
            *self.stream = stream;
            failed
        })
    }
}
