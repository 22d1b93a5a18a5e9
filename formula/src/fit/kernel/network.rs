//! Batcher's bitonic sorting network (AFIPS Spring Joint Computer Conference 32, 1968).
//!
//! It compares the same places whatever the keys are, so all lanes sort at once. Every comparison
//! puts the smaller key first, so the places past the end can be thought of as holding infinity.

use std::cell::Cell;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

/// A piece of this length is finished before the next is begun, so that it stays in the cache.
const CACHED: usize = 512;

/// The fewest comparisons that sort eight keys (Knuth, TAOCP 5.3.4).
#[rustfmt::skip]
const SORT_EIGHT: [(usize, usize); 19] = [
    (0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6),
    (0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6),
];

/// Sorts `keys`, which must not be NaN.
pub(crate) fn sort<V: Lanes>(keys: &mut [V]) {
    let whole = keys.len().next_power_of_two();
    if whole > CACHED {
        keys.chunks_mut(whole / 2).for_each(sort);
        return merge(keys, whole);
    }
    sort_eights(keys);
    (4..=whole.ilog2()).for_each(|level| merge(keys, 1 << level));
}

/// About how much arithmetic it takes to sort `n` rows.
pub(crate) fn work(n: usize) -> u64 {
    let depth = u64::from(n.next_power_of_two().ilog2());
    n as u64 * depth * depth
}

/// Sorts each piece of `size` keys, whose halves are sorted.
fn merge<V: Lanes>(keys: &mut [V], size: usize) {
    let pieces = keys.chunks_mut(size);
    vectorised!(V, {
        for (low, high) in pieces.filter_map(|piece| piece.split_at_mut_checked(size / 2)) {
            for (low, high) in low.iter_mut().rev().zip(high) {
                (*low, *high) = (high.min(*low), low.max(*high));
            }
        }
    });
    clean(keys, size / 2);
}

/// Sorts each piece of `size` keys, which is bitonic.
fn clean<V: Lanes>(keys: &mut [V], size: usize) {
    if keys.len() > size.max(CACHED) {
        return keys.chunks_mut(size.max(CACHED)).for_each(|piece| clean(piece, size));
    }
    // Up to three stages are made in the registers.
    let parts = match size.ilog2() {
        0 => return,
        stages if stages % 3 == 1 => split::<V, 2>(keys, size),
        stages if stages % 3 == 2 => split::<V, 4>(keys, size),
        _ => split::<V, 8>(keys, size),
    };
    clean(keys, size / parts);
}

/// Makes `PARTS` bitonic parts of each piece, with no key in one above any in the next. Returns
/// `PARTS`.
fn split<V: Lanes, const PARTS: usize>(keys: &mut [V], size: usize) -> usize {
    vectorised!(V, {
        rearrange::<V, PARTS>(
            keys,
            size / PARTS,
            #[inline(always)]
            |group| {
                for distance in [4, 2, 1] {
                    for low in 0..PARTS {
                        if low & distance == 0 && distance < PARTS {
                            exchange(group, low, low + distance);
                        }
                    }
                }
            },
        )
    });
    PARTS
}

fn sort_eights<V: Lanes>(keys: &mut [V]) {
    vectorised!(V, {
        rearrange::<V, 8>(
            keys,
            1,
            #[inline(always)]
            |group| {
                for (low, high) in SORT_EIGHT {
                    exchange(group, low, high);
                }
            },
        )
    })
}

/// Lets `network` change each `N` keys that are `stride` apart in a piece of `N` strides.
#[inline(always)]
fn rearrange<V: Lanes, const N: usize>(
    keys: &mut [V],
    stride: usize,
    network: impl Fn(&mut [V; N]),
) {
    let infinity = V::splat(f64::INFINITY);
    let mut pieces = Cell::from_mut(keys).as_slice_of_cells().chunks_exact(N * stride);
    for piece in &mut pieces {
        let mut parts = [&piece[..stride]; N];
        for (i, part) in parts.iter_mut().enumerate() {
            *part = &piece[i * stride..][..stride];
        }
        for first in 0..stride {
            let mut group = [infinity; N];
            for (key, part) in group.iter_mut().zip(parts) {
                *key = part[first].get();
            }
            network(&mut group);
            for (key, part) in group.into_iter().zip(parts) {
                part[first].set(key);
            }
        }
    }
    let rest = pieces.remainder();
    for first in 0..stride.min(rest.len().saturating_sub(stride)) {
        let mut group = [infinity; N];
        for (i, key) in group.iter_mut().enumerate() {
            *key = rest.get(first + i * stride).map_or(infinity, Cell::get);
        }
        network(&mut group);
        for (i, &key) in group.iter().enumerate() {
            if let Some(place) = rest.get(first + i * stride) {
                place.set(key);
            }
        }
    }
}

#[inline(always)]
fn exchange<V: Lanes, const N: usize>(group: &mut [V; N], low: usize, high: usize) {
    let (a, b) = (group[low], group[high]);
    (group[low], group[high]) = (b.min(a), a.max(b));
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};
    use replicarlo_numerics::lanes::Single;

    fn check(keys: impl Iterator<Item = u64>) {
        let mut expected: Vec<_> = keys.collect();
        let mut found: Vec<_> = expected.iter().map(|&key| Single(key as f64)).collect();
        super::sort(&mut found);
        expected.sort_unstable();
        assert!(found.iter().map(|key| key.0 as u64).eq(expected), "{} keys", found.len());
    }

    /// A network that sorts all zeros and ones sorts anything.
    #[test]
    fn every_short_pattern_of_zeros_and_ones_is_sorted() {
        for len in 0..=17 {
            (0..1 << len).for_each(|pattern: u64| check((0..len).map(|bit| pattern >> bit & 1)));
        }
    }

    #[test]
    fn random_keys_of_any_length_are_sorted() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for len in (18..1100).chain([2047, 2049, 4096, 5000, 33_000]) {
            check((0..len).map(|_| random.next_u64() % 10_000));
        }
    }
}
