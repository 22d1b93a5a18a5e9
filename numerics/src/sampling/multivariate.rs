//! `MASS::mvrnorm`: each row is mu + L z, where L L' is the covariance matrix.

use super::Stream;
use super::call::no_lane;
use crate::lanes::Lanes;
use crate::math::is_nan;
use crate::vectorised;

/// On the scale of correlations, a matrix may be this far from symmetric and from L L'.
const TOLERANCE: f64 = 1e-6;
/// A variable with no more than this share of its variance left is fixed by the others.
const NEGLIGIBLE: f64 = 1e-13;
/// A variable waits its turn while its share is below this much of the largest share left.
const WEAK_PIVOT: f64 = 1e-3;

/// The multivariate normal distribution, with a covariance matrix in each lane.
pub struct MultivariateNormal<V: Lanes> {
    size: usize,
    /// L by rows.
    root: Vec<V>,
    /// How many entries of each row of L come before those that are 0 in every lane.
    lengths: Vec<usize>,
    normals: Vec<V>,
}

impl<V: Lanes> MultivariateNormal<V> {
    /// The distribution of `size` variables, from 1 up. It needs [`Self::factor`] before it draws.
    pub fn new(size: usize) -> Self {
        let root = vec![V::splat(f64::NAN); size * size];
        Self { size, root, lengths: vec![size; size], normals: Vec::new() }
    }

    /// Takes the covariance matrix, and gives the lanes in which it is not symmetric and positive
    /// semidefinite. Their draws are NaN.
    pub fn factor(&mut self, sigma: &[V]) -> V::Mask {
        let (p, mut root) = (self.size, Vec::new());
        let mut previous = Vec::new();
        self.lengths.fill(1);
        for lane in 0..V::WIDTH {
            let own: Vec<f64> = sigma.iter().map(|entry| entry.lanes()[lane]).collect();
            if own != previous {
                root = semidefinite_root(&own, p).unwrap_or_else(|| vec![f64::NAN; p * p]);
                previous = own;
            }
            for (index, (entry, &value)) in self.root.iter_mut().zip(&root).enumerate() {
                entry.lanes_mut()[lane] = value;
                if value != 0.0 {
                    self.lengths[index / p] = self.lengths[index / p].max(index % p + 1);
                }
            }
        }
        is_nan(self.root[0])
    }

    /// Fills `out`, a matrix stored by columns, with one draw in each row. It gives the lanes whose
    /// covariance matrix is invalid or whose `mu` has a NaN.
    pub fn fill(&mut self, mut stream: Stream<V>, mu: &[V], out: &mut [V]) -> V::Mask {
        let (p, rows) = (self.size, out.len() / self.size);
        self.normals.resize(out.len(), V::splat(0.0));
        stream.fill_normals(&mut self.normals);
        vectorised!(V, {
            let mut invalid = no_lane::<V>();
            for (j, &mean) in mu.iter().enumerate() {
                let root = &self.root[j * p..][..self.lengths[j]];
                invalid = invalid | is_nan(mean) | is_nan(root[0]);
                for (x, normals) in out[j * rows..].iter_mut().zip(self.normals.chunks_exact(p)) {
                    let mut sum = V::splat(0.0);
                    for (entry, &z) in root.iter().zip(normals) {
                        sum = entry.mul_add(z, sum);
                    }
                    *x = mean + V::splat(0.0) + sum;
                }
            }
            invalid
        })
    }
}

/// Cholesky's factor by rows, or none if there is none. Variables are taken in order, but one that
/// the earlier ones nearly fix is put off, since dividing by what is left of it would magnify
/// rounding errors (Higham, 1990). Column k is what variable k adds.
fn semidefinite_root(sigma: &[f64], p: usize) -> Option<Vec<f64>> {
    let sd: Vec<f64> = (0..p).map(|i| sigma[i * p + i].sqrt()).collect();
    let correlation = |i: usize, j: usize| match sigma[i * p + j] {
        0.0 => 0.0,
        covariance => covariance / sd[i] / sd[j],
    };
    let mut left = Vec::with_capacity(p * p);
    for (i, j) in (0..p * p).map(|index| (index / p, index % p)) {
        ((correlation(i, j) - correlation(j, i)).abs() <= TOLERANCE).then_some(())?;
        left.push(correlation(i.min(j), i.max(j)));
    }
    let (mut root, mut waiting) = (vec![0.0; p * p], Vec::from_iter(0..p));
    loop {
        let share = |i: usize| left[i * p + i];
        let largest = waiting.iter().map(|&i| share(i)).fold(0.0, f64::max);
        let is_sound = |&i: &usize| share(i) > NEGLIGIBLE.max(WEAK_PIVOT * largest);
        let Some(place) = waiting.iter().position(is_sound) else { break };
        let (k, pivot) = (waiting[place], share(waiting[place]).sqrt());
        let column: Vec<f64> = waiting.iter().map(|&i| left[i * p + k] / pivot).collect();
        for (&i, &entry) in waiting.iter().zip(&column) {
            root[i * p + k] = entry * sd[i];
            waiting.iter().zip(&column).for_each(|(&j, other)| left[i * p + j] -= entry * other);
        }
        waiting.remove(place);
    }
    let is_used_up = |&i: &usize| waiting.iter().all(|&j| left[i * p + j].abs() <= TOLERANCE);
    waiting.iter().all(is_used_up).then_some(root)
}
