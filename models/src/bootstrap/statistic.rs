//! The mean or the median of a sample and of its resamples, with standard errors.

use replicarlo_numerics::lanes::Words;

use super::indices::{GROUP, Resample};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Statistic {
    Mean = 0,
    Median = 1,
}

impl Statistic {
    pub(super) const NAMES: [(&str, Self); 2] = [("mean", Self::Mean), ("median", Self::Median)];
}

/// A statistic's value, and its standard error if an interval needs that.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    pub(super) value: f64,
    pub(super) se: Option<f64>,
}

/// One replicate's sample, in the form in which its statistic is quickest to resample.
pub(super) enum Sample {
    Mean {
        values: Vec<[f64; 1]>,
    },
    /// Each value with its squared distance from `centre`.
    StudentisedMean {
        terms: Vec<[f64; 2]>,
        centre: f64,
    },
    Median {
        ranked: Ranked,
        studentised: bool,
    },
}

impl Sample {
    pub(super) fn new(statistic: Statistic, studentised: bool) -> Self {
        match statistic {
            Statistic::Mean if studentised => Self::StudentisedMean { terms: vec![], centre: 0.0 },
            Statistic::Mean => Self::Mean { values: vec![] },
            Statistic::Median => Self::Median { ranked: Ranked::default(), studentised },
        }
    }

    /// Takes a new sample, and returns its estimate.
    pub(super) fn load(&mut self, sample: impl ExactSizeIterator<Item = f64>) -> Estimate {
        let n = sample.len() as f64;
        match self {
            Self::Mean { values } => {
                values.clear();
                values.extend(sample.map(|x| [x]));
                Estimate { value: Sums::of_all(values)[0] / n, se: None }
            }
            Self::StudentisedMean { terms, centre } => {
                terms.clear();
                terms.extend(sample.map(|x| [x, 0.0]));
                *centre = Sums::of_all(terms)[0] / n;
                for [x, square] in terms.iter_mut() {
                    *square = (*x - *centre) * (*x - *centre);
                }
                studentised_mean(Sums::of_all(terms), *centre, n)
            }
            Self::Median { ranked, studentised } => {
                ranked.load(sample);
                ranked.median(*studentised)
            }
        }
    }

    /// The estimate from one resample.
    pub(super) fn estimate<W: Words>(&mut self, resample: Resample<'_, W>) -> Estimate {
        match self {
            Self::Mean { values } => {
                Estimate { value: Sums::of(values, resample)[0] / values.len() as f64, se: None }
            }
            Self::StudentisedMean { terms, centre } => {
                studentised_mean(Sums::of(terms, resample), *centre, terms.len() as f64)
            }
            Self::Median { ranked, studentised } => {
                ranked.count(resample);
                ranked.median(*studentised)
            }
        }
    }
}

/// From the sum, and the sum of squares about `centre`.
fn studentised_mean([sum, squares]: [f64; 2], centre: f64, n: f64) -> Estimate {
    let value = sum / n;
    let about_mean = squares - n * (value - centre) * (value - centre);
    // What is left of equal values is rounding error, and must not pass for a spread.
    let noise = n * f64::EPSILON * (squares + (sum * (value - centre)).abs());
    let se = if about_mean <= noise { 0.0 } else { (about_mean / (n * (n - 1.0))).sqrt() };
    Estimate { value, se: Some(se) }
}

/// Sums of `N` columns. Each place in a group has its own, so that no addition waits for the last.
struct Sums<const N: usize>([[f64; N]; GROUP]);

impl<const N: usize> Sums<N> {
    fn of_all(terms: &[[f64; N]]) -> [f64; N] {
        let mut sums = Self([[0.0; N]; GROUP]);
        terms.iter().enumerate().for_each(|(i, term)| sums.add(i % GROUP, term));
        sums.total()
    }

    #[inline(always)]
    fn of<W: Words>(terms: &[[f64; N]], resample: Resample<'_, W>) -> [f64; N] {
        let mut sums = Self([[0.0; N]; GROUP]);
        resample.visit(terms, |place, term| sums.add(place, term));
        sums.total()
    }

    #[inline(always)]
    fn add(&mut self, place: usize, term: &[f64; N]) {
        self.0[place] = std::array::from_fn(|i| self.0[place][i] + term[i]);
    }

    #[inline(always)]
    fn total(self) -> [f64; N] {
        let [a, b, c, d] = self.0;
        std::array::from_fn(|i| (a[i] + b[i]) + (c[i] + d[i]))
    }
}

/// A sample sorted once, so that each resample's order statistics come from counting.
#[derive(Default)]
pub(super) struct Ranked {
    /// The values in ascending order, each with its place in the sample.
    sorted: Vec<(f64, u32)>,
    /// Where each value of the sample is in `sorted`.
    ranks: Vec<u32>,
    /// How many values of the current resample have each rank or a lower one.
    at_most: Vec<u32>,
}

impl Ranked {
    /// The sample itself is the current resample.
    fn load(&mut self, sample: impl Iterator<Item = f64>) {
        self.sorted.clear();
        self.sorted.extend(sample.zip(0..));
        self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.ranks.resize(self.sorted.len(), 0);
        for (rank, &(_, place)) in (0..).zip(&self.sorted) {
            self.ranks[place as usize] = rank;
        }
        self.at_most.clear();
        self.at_most.extend(1..=self.sorted.len() as u32);
    }

    fn count<W: Words>(&mut self, resample: Resample<'_, W>) {
        let counts = self.at_most.as_mut_slice();
        counts.fill(0);
        resample.visit(&self.ranks, |_, &rank| counts[rank as usize] += 1);
        let mut total = 0;
        for count in counts {
            total += *count;
            *count = total;
        }
    }

    /// The standard error is the slope of the quantile function, taken between the order
    /// statistics about sqrt(n) to each side of the median, over 2 sqrt(n).
    fn median(&self, studentised: bool) -> Estimate {
        let n = self.sorted.len();
        let x = |k: usize| self.sorted[self.at_most.partition_point(|&c| c as usize <= k)].0;
        let se = studentised.then(|| {
            let low = ((n - 1) / 2).saturating_sub(n.isqrt());
            let high = n - 1 - low;
            (x(high) - x(low)) * (n as f64).sqrt() / (2 * (high - low)) as f64
        });
        Estimate { value: (x((n - 1) / 2) + x(n / 2)) / 2.0, se }
    }
}
