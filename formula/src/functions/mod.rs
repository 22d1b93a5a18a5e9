//! The functions and operators of the language, apart from fits and tests.

mod arithmetic;
mod control;
mod covariance;
mod distributions;
mod draws;
mod elementwise;
mod factors;
mod groups;
mod index;
mod matrices;
mod order;
mod pick;
mod product;
mod rank;
mod rearrange;
mod recycle;
mod reductions;
mod resample;
mod sequences;
mod series;
mod vectors;

use replicarlo_numerics::lanes::Lanes;

use crate::check::Function;
use crate::fit;
use crate::fit::kernel::columns::indicator;

/// Every function, by group.
const GROUPS: &[&[Function]] = &[
    control::FUNCTIONS,
    covariance::FUNCTIONS,
    distributions::FUNCTIONS,
    draws::FUNCTIONS,
    elementwise::FUNCTIONS,
    factors::FUNCTIONS,
    fit::FUNCTIONS,
    groups::FUNCTIONS,
    matrices::FUNCTIONS,
    order::FUNCTIONS,
    rank::FUNCTIONS,
    reductions::FUNCTIONS,
    resample::FUNCTIONS,
    sequences::FUNCTIONS,
    series::FUNCTIONS,
    vectors::FUNCTIONS,
];

pub(crate) fn all() -> impl Iterator<Item = &'static Function> {
    GROUPS.iter().copied().flatten()
}

/// Whether a call of `name` takes a stream.
pub(crate) fn is_drawing(name: &str) -> bool {
    draws::FUNCTIONS.iter().chain(resample::FUNCTIONS).any(|function| function.name == name)
}

/// Element `index` of a vector, where a single number stands for every element.
#[inline(always)]
fn at<V: Copy>(values: &[V], index: usize) -> V {
    values[index.min(values.len() - 1)]
}

/// NA where `mask` holds, and `value` elsewhere.
#[inline(always)]
fn missing_where<V: Lanes>(mask: V::Mask, value: V) -> V {
    V::select(mask, V::splat(f64::NAN), value)
}

/// Where element `index` belongs to a sample, given the mask of a selection or none.
#[inline(always)]
fn belongs<V: Lanes>(kept: Option<&[V]>, index: usize) -> V::Mask {
    V::splat(0.0).lt(match kept {
        Some(kept) => kept[index],
        None => V::splat(1.0),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_function_has_a_golden_digest() {
        let digests = concat!(
            include_str!("../../tests/formula/golden.txt"),
            include_str!("../../tests/fits/golden.txt")
        );
        let is_in_name = |letter: char| letter.is_alphanumeric() || "._".contains(letter);
        let called: Vec<_> =
            digests.split('(').filter_map(|text| text.rsplit(|c| !is_in_name(c)).next()).collect();
        let names = super::all().map(|function| function.name);
        let lacking: Vec<_> = names.filter(|name| !called.contains(name)).collect();
        assert!(lacking.is_empty(), "no golden digest covers {lacking:?}");
    }
}
