//! Stopping a cell once a measure is precise enough.

use crate::measure::{Figure, Measure};

/// The fewest replicates at which a cell may stop.
const FIRST_LOOK: u64 = 128;

/// The `[stop]` section.
#[derive(Debug, Clone, PartialEq)]
pub struct Stop {
    /// The outcome watched.
    pub outcome: String,
    /// Its measure.
    pub measure: Measure,
    /// The Monte Carlo standard error to reach.
    pub mcse: f64,
}

impl Stop {
    /// The standard error that `figure` is judged by. A standard error of zero says only that
    /// nothing has varied yet, so it is never believed: shares get two more hits and two more
    /// misses, after Agresti and Coull, and other measures have to wait.
    pub fn judged_mcse(figure: &Figure) -> Option<f64> {
        let mcse = figure.mcse?;
        if !figure.measure.is_share() {
            return (mcse > 0.0).then_some(mcse);
        }
        let n = figure.count as f64;
        let p = (figure.value? * n + 2.0) / (n + 4.0);
        Some((p * (1.0 - p) / n).sqrt().max(mcse))
    }
}

/// The first count of replicates above `replicates` at which a cell is judged: 128, 160, 192,
/// 224, 256, 320 and so on, four to each doubling.
pub fn next_look(replicates: u64) -> u64 {
    if replicates < FIRST_LOOK {
        return FIRST_LOOK;
    }
    let step = 1 << (replicates.ilog2() - 2);
    (replicates / step + 1) * step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn looks_come_four_to_a_doubling() {
        let looks = std::iter::successors(Some(0), |&at| Some(next_look(at)));
        assert_eq!(looks.take(8).collect::<Vec<_>>(), [0, 128, 160, 192, 224, 256, 320, 384]);
        assert_eq!(next_look(1000), 1024);
    }

    #[test]
    fn a_zero_error_is_not_believed() {
        let figure = |measure| Figure::new(&"x".into(), measure, 0.0, 0.0, 196);
        let expected = (0.01f64 * 0.99 / 196.0).sqrt();
        assert_eq!(Stop::judged_mcse(&figure(Measure::Rate)), Some(expected));
        assert_eq!(Stop::judged_mcse(&figure(Measure::Mean)), None);
    }
}
