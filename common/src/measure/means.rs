//! The means of a few numbers per replicate, and the errors of smooth functions of those means.

/// Sums and centred cross-products. They are taken one replicate at a time, in order, so the bits
/// do not depend on how the rows were cut into blocks.
#[derive(Debug, Clone)]
pub(super) struct Means<const K: usize> {
    pub(super) count: u64,
    sums: [f64; K],
    /// The lower triangle.
    products: [[f64; K]; K],
}

impl<const K: usize> Means<K> {
    pub(super) fn new() -> Self {
        Self { count: 0, sums: [0.0; K], products: [[0.0; K]; K] }
    }

    /// Welford's update.
    #[inline]
    pub(super) fn add(&mut self, x: [f64; K]) {
        if self.count > 0 {
            let (n, means) = (self.count as f64, self.means());
            let weight = n / (n + 1.0);
            for i in 0..K {
                for j in 0..=i {
                    self.products[i][j] += weight * (x[i] - means[i]) * (x[j] - means[j]);
                }
            }
        }
        self.sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += x);
        self.count += 1;
    }

    #[inline]
    pub(super) fn means(&self) -> [f64; K] {
        self.sums.map(|sum| sum / self.count as f64)
    }

    /// The delta method: the standard error of a function of the means that has this `gradient`.
    pub(super) fn mcse(&self, gradient: [f64; K]) -> f64 {
        let mut spread = 0.0;
        for i in 0..K {
            for j in 0..K {
                spread += gradient[i] * gradient[j] * self.products[i.max(j)][i.min(j)];
            }
        }
        let (n, rounded_below_zero) = (self.count as f64, spread < 0.0);
        (if rounded_below_zero { 0.0 } else { spread } / (n - 1.0) / n).sqrt()
    }
}
