use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::measure::{Figure, Measure, figures};
use crate::portion::Portion;
use crate::rows::{Message, Outcome};

/// Skewed estimates with a varying truth. With `gaps`, some of each column is missing.
fn rows(len: usize, gaps: bool) -> Rows {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(len as u64);
    let mut column = |shape: fn(f64) -> f64| -> Vec<f64> {
        let draw = |word: u64| match gaps && word.is_multiple_of(11) {
            true => f64::NAN,
            false => shape((word >> 11) as f64 / (1u64 << 53) as f64),
        };
        (0..len).map(|_| draw(rng.next_u64())).collect()
    };
    let outcome = Outcome {
        name: "x".into(),
        value: column(|u| 5.0 * u * u * u),
        flag: column(|u| (u + 0.3).floor()),
        se: column(|u| 1.0 + u),
        lower: column(|u| u - 0.4),
        upper: column(|u| 1.0 + u),
        truth: column(|u| 1.5 * u),
        ..Outcome::default()
    };
    let fixed =
        Outcome { name: "y".into(), truth: Vec::new(), fixed_truth: Some(0.5), ..outcome.clone() };
    let failure = |replicate| Message { replicate, text: format!("fault {}", replicate % 701) };
    let failures = (0..len as u64).filter(|_| gaps).map(failure).collect();
    Rows { len, outcomes: vec![outcome, fixed], failures, ..Rows::default() }
}

fn figure(summary: &Summary, outcome: usize, measure: Measure) -> Figure {
    figures(&summary.outcomes[outcome]).into_iter().find(|f| f.measure == measure).unwrap()
}

#[test]
fn any_portions_in_any_order_give_the_same_bits() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (len, gaps) in [(1, false), (1009, true), (4099, false), (2048, true)] {
        let rows = rows(len, gaps);
        let whole = Summary::of(&rows);
        for longest in [1, 7, 300, 5000] {
            let (mut portions, mut start) = (Vec::new(), 0);
            while start < len as u64 {
                let end = (start + 1 + rng.next_u64() % longest).min(len as u64);
                let overlap = start.min(rng.next_u64() % 3);
                portions.push((rng.next_u64(), rows.slice(start - overlap..end)));
                start = end;
            }
            portions.sort_by_key(|(order, _)| *order);
            let mut forest = Forest::default();
            for (_, rows) in portions {
                let sent = Portion::from_rows(&rows).unwrap().encode();
                for (node, summary) in Portion::decode(&sent).unwrap().into_nodes() {
                    forest.add(node.start, summary);
                }
            }
            assert_eq!(forest.total().digest(), whole.digest(), "{len} by {longest}");
            assert_eq!(forest.total().failures(), whole.failures());
        }
        assert_eq!(whole.failures.total(), if gaps { len as u64 } else { 0 });
    }
}

#[test]
fn measures_match_their_definitions() {
    fn mean(x: &[f64]) -> f64 {
        x.iter().sum::<f64>() / x.len() as f64
    }
    fn sd(x: &[f64]) -> f64 {
        let centre = mean(x);
        (x.iter().map(|v| (v - centre) * (v - centre)).sum::<f64>() / (x.len() - 1) as f64).sqrt()
    }
    let rows = rows(1003, true);
    let summary = Summary::of(&rows);
    for (index, o) in rows.outcomes.iter().enumerate() {
        let known = |at: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..rows.len).map(at).filter(|value| !value.is_nan()).collect()
        };
        let averaged = |x: Vec<f64>| (mean(&x), sd(&x) / (x.len() as f64).sqrt(), x.len());
        let share = |x: Vec<f64>| {
            (mean(&x), (mean(&x) * (1.0 - mean(&x)) / x.len() as f64).sqrt(), x.len())
        };
        let truth = |i: usize| o.fixed_truth.unwrap_or_else(|| o.truth[i]);
        // Adding 0 times a column carries its gaps over.
        let given = |holds: bool, needs: f64| f64::from(u8::from(holds)) + 0.0 * needs;
        let x = known(&|i| o.value[i]);
        let (n, s, centre) = (x.len() as f64, sd(&x), mean(&x));
        let m4 = mean(&x.iter().map(|v| libm::pow(v - centre, 4.0)).collect::<Vec<_>>());
        let s_mcse = ((m4 - libm::pow(s, 4.0) * (n - 3.0) / (n - 1.0)) / n).sqrt() / (2.0 * s);
        let (square, square_mcse, se_count) = averaged(known(&|i| o.se[i] * o.se[i]));
        let (m, m_mcse) = (square.sqrt(), square_mcse / (2.0 * square.sqrt()));
        let ratio_mcse = m / s * libm::hypot(m_mcse / m, s_mcse / s);
        let covers = |i| o.lower[i] <= truth(i) && truth(i) <= o.upper[i];
        let width = |i| o.upper[i] - o.lower[i];
        let expected = [
            (Measure::Mean, averaged(x.clone())),
            (Measure::Bias, averaged(known(&|i| o.value[i] - truth(i)))),
            (Measure::Sd, (s, s_mcse, x.len())),
            (Measure::Mse, averaged(known(&|i| libm::pow(o.value[i] - truth(i), 2.0)))),
            (Measure::ModelSe, (m, m_mcse, se_count)),
            (Measure::SeError, (m / s - 1.0, ratio_mcse, se_count.min(x.len()))),
            (Measure::Coverage, share(known(&|i| given(covers(i), width(i) + truth(i))))),
            (Measure::Power, share(known(&|i| given(o.lower[i] > 0.0, width(i))))),
            (Measure::Width, averaged(known(&width))),
            (Measure::Rate, share(known(&|i| o.flag[i]))),
        ];
        for (measure, (value, mcse, count)) in expected {
            let found = figure(&summary, index, measure);
            assert!((found.value.unwrap() / value - 1.0).abs() < 1e-11, "{found:?} is not {value}");
            assert!((found.mcse.unwrap() / mcse - 1.0).abs() < 1e-11, "{found:?} is not {mcse}");
            assert_eq!(found.count, count as u64);
        }
        let least = x.iter().copied().reduce(f64::min);
        assert_eq!(figure(&summary, index, Measure::Min).value, least);
    }
}

fn summary_of(value: Vec<f64>) -> Summary {
    let len = value.len();
    let outcomes = vec![Outcome { value, ..Outcome::default() }];
    Summary::of(&Rows { len, outcomes, ..Rows::default() })
}

/// NIST's Statistical Reference Dataset NumAcc4 has mean 10000000.2 and standard deviation 0.1.
#[test]
fn numacc4_keeps_eight_digits() {
    let summary = summary_of([vec![10000000.2], [10000000.1, 10000000.3].repeat(500)].concat());
    assert!((figure(&summary, 0, Measure::Sd).value.unwrap() / 0.1 - 1.0).abs() < 1e-8);
    assert!((figure(&summary, 0, Measure::Mean).value.unwrap() / 10000000.2 - 1.0).abs() < 1e-15);
}

#[test]
fn undefined_figures_are_none() {
    let one = summary_of(vec![3.0]);
    assert_eq!(figure(&one, 0, Measure::Mean).mcse, None);
    assert_eq!(figure(&one, 0, Measure::Sd).value, None);
    let missing = figure(&summary_of(vec![f64::NAN; 3]), 0, Measure::Mean);
    assert_eq!((missing.value, missing.count), (None, 0));
    let infinite = summary_of(vec![f64::INFINITY, 1.0, 2.0]);
    assert_eq!(figure(&infinite, 0, Measure::Mean).value, Some(f64::INFINITY));
    assert_eq!(figure(&infinite, 0, Measure::Sd).value, None);
}

#[test]
fn outcomes_keep_the_order_of_their_first_replicate() {
    let rows = |start, names: [&str; 2]| {
        let outcome =
            |name: &str| Outcome { name: name.into(), value: vec![1.0], ..Outcome::default() };
        Rows { start, len: 1, outcomes: names.map(outcome).into(), ..Rows::default() }
    };
    let mut forest = Forest::default();
    forest.add_rows(&rows(1, ["c", "a"]));
    forest.add_rows(&rows(0, ["b", "a"]));
    let total = forest.total();
    let counts: Vec<_> = total.outcomes.iter().map(|o| (&*o.name, o.value.count)).collect();
    assert_eq!(counts, [("b", 1), ("a", 2), ("c", 1)]);
}

#[test]
fn moments_of_no_replicates_are_refused() {
    let packed = |count: u64| codec::encode(&Some((count, [1.0, 0.0, 0.0, 0.0])), None::<()>);
    assert_eq!(codec::decode(&packed(1)), Ok((moments::Moments::<4>::of(1.0), None::<()>)));
    assert!(codec::decode::<moments::Moments<4>, ()>(&packed(0)).is_err());
}
