//! `sample` and `mvrnorm`.

use super::*;

/// The probability of drawing `positions` in this order, one at a time.
fn probability(weights: &[f64], positions: &[usize], replace: bool) -> f64 {
    let mut left = weights.to_vec();
    let draw = |&position: &usize| {
        let chance = left[position] / left.iter().sum::<f64>();
        if !replace {
            left[position] = 0.0;
        }
        chance
    };
    positions.iter().map(draw).product()
}

#[test]
fn every_ordered_sample_has_its_probability() {
    let uneven = [3.0, 0.0, 1.0, 0.5, 2.0];
    let many: Vec<_> = (0..60).map(|k| f64::from(k % 7)).collect();
    let cases: [(&[f64], bool, usize, bool); 7] = [
        (&[1.0; 5], false, 3, true),
        (&[1.0; 5], false, 3, false),
        (&[1.0; 4], false, 4, false),
        (&uneven, true, 3, true),
        (&uneven, true, 3, false),
        (&uneven, true, 4, false),
        (&many, true, 2, true),
    ];
    for (weights, weighted, len, replace) in cases {
        let population = weights.len();
        let parameters = |_| if weighted { vec![weights.to_vec()] } else { vec![] };
        let kind = Kind::Sample { population, replace };
        let mut counts = vec![0; population.pow(len as u32)];
        for drawn in Calls::new(kind, &parameters, [1_000_000 / len, len]).draw() {
            counts[drawn.values.iter().rfold(0, |cell, &x| cell * population + x as usize)] += 1;
        }
        let expected = (0..counts.len()).map(|cell| {
            let positions = (0..len).map(|i| cell / population.pow(i as u32) % population);
            probability(weights, &positions.collect::<Vec<_>>(), replace)
        });
        let p = pearson(&counts, &expected.collect::<Vec<_>>());
        assert!(p > SIGNIFICANCE, "{kind:?} of {len} from {weights:?} has p = {p:e}");
    }
}

#[test]
fn a_huge_population_has_no_favoured_part() {
    // A fifth of the words are left over, and would favour the first positions if they were kept.
    let population = (1 << 52) / 5 + 1;
    let calls = Calls::new(Kind::Sample { population, replace: true }, &|_| vec![], [100, 1000]);
    let mut counts = [0; 10];
    for x in calls.draw_everywhere().into_iter().flat_map(|drawn| drawn.values) {
        counts[x as usize * 10 / population] += 1;
    }
    assert!(pearson(&counts, &[0.1; 10]) > SIGNIFICANCE);
}

#[test]
fn samples_depend_on_no_neighbour_and_bad_weights_fail_their_lane() {
    for (population, replace) in [(9, false), (9, true), (70, false), (70, true)] {
        let weights = |r: usize| {
            let mut weights: Vec<_> = (0..population).map(|i| (1 + (i + r) % 4) as f64).collect();
            match r % 7 {
                1 => weights[2] = -1.0,
                2 => weights[8] = f64::NAN,
                3 => weights.fill(0.0),
                4 => weights[5..].fill(0.0),
                5 => weights.fill(f64::MAX),
                _ => {}
            }
            vec![weights]
        };
        let weighted = Calls::new(Kind::Sample { population, replace }, &weights, [40, 8]);
        for (r, drawn) in weighted.draw_everywhere().iter().enumerate() {
            assert_eq!(drawn.invalid, matches!(r % 7, 1..=3) || r % 7 == 4 && !replace);
            let is_possible = |&x: &f64| weights(r)[0][x as usize] > 0.0;
            assert!(drawn.values.iter().all(|x| if drawn.invalid {
                *x == 0.0
            } else {
                is_possible(x)
            }));
        }
        for calls in [weighted, Calls { parameters: &|_| vec![], ..weighted }] {
            for (long, short) in
                calls.draw_everywhere().iter().zip(Calls { len: 3, ..calls }.draw())
            {
                assert!(long.invalid || begins(&long.values, &short.values));
            }
        }
    }
}

/// Regular, singular, badly scaled, with a constant, and with a variable that is nearly another.
const COVARIANCES: [[f64; 9]; 5] = [
    [4.0, 1.2, -0.6, 1.2, 1.0, 0.3, -0.6, 0.3, 2.0],
    [1.0, 0.0, 1.0, 0.0, 2.0, 2.0, 1.0, 2.0, 3.0],
    [1e-20, 0.5, 0.0, 0.5, 1e20, 3e9, 0.0, 3e9, 1.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, -1.0, 0.0, -1.0, 1.0],
    [1.0, 1.0, 0.5, 1.0, 1.0 + 1e-14, 0.5 + 5e-8, 0.5, 0.5 + 5e-8, 1.0],
];

#[test]
fn every_combination_of_a_multivariate_normal_has_its_normal_distribution() {
    let (mu, rows) = ([0.0, -2.0, 3.0], 1000);
    for sigma in COVARIANCES {
        let parameters = |_| vec![mu.to_vec(), sigma.to_vec()];
        let drawn = Calls::new(Kind::Multivariate, &parameters, [1000, 3 * rows]).draw();
        let scale = [0, 4, 8].map(|i| if sigma[i] > 0.0 { 1.0 / sigma[i].sqrt() } else { 1.0 });
        for direction in [[1.0, 2.0, 0.0], [0.0, 1.0, -3.0], [1.0, 0.0, 1.0], [-1.0, 1.0, 2.0]] {
            let weight = [0, 1, 2].map(|j| direction[j] * scale[j]);
            let variance: f64 = (0..9).map(|k| weight[k / 3] * sigma[k] * weight[k % 3]).sum();
            let edges: Vec<_> = (-14..=14).map(|k| f64::from(k) / 4.0).collect();
            let mut counts = vec![0; edges.len() + 1];
            for (x, i) in drawn.iter().flat_map(|drawn| (0..rows).map(|i| (&drawn.values, i))) {
                let sum: f64 = (0..3).map(|j| weight[j] * (x[j * rows + i] - mu[j])).sum();
                counts[edges.partition_point(|edge| edge * variance.sqrt() < sum)] += 1;
            }
            let above = edges.iter().map(|z| 0.5 * libm::erfc(z / 2f64.sqrt()));
            let above = [vec![1.0], above.collect(), vec![0.0]].concat();
            let p = pearson(&counts, &Vec::from_iter(above.windows(2).map(|p| p[0] - p[1])));
            assert!(p > SIGNIFICANCE, "{direction:?} of {sigma:?} has p = {p:e}");
        }
    }
}

#[test]
fn a_bad_covariance_matrix_fails_its_lane_and_more_rows_extend_fewer() {
    let bad = [
        [1.0, 0.9, 0.9, 0.9, 1.0, -0.9, 0.9, -0.9, 1.0],
        [1.0, 0.5, 0.0, 0.4, 1.0, 0.0, 0.0, 0.0, 1.0],
        [1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 1.0],
        [0.0, 0.1, 0.0, 0.1, 1.0, 0.0, 0.0, 0.0, 1.0],
        [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, f64::NAN],
        [f64::INFINITY, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
    ];
    let all = [&COVARIANCES[..], &bad].concat();
    let parameters = |r: usize| vec![vec![r as f64, -0.0, 1.0], all[r % all.len()].to_vec()];
    let calls = Calls::new(Kind::Multivariate, &parameters, [40, 3 * 6]);
    let fewer = Calls { len: 3 * 3, ..calls }.draw();
    for (r, drawn) in calls.draw_everywhere().iter().enumerate() {
        assert_eq!(drawn.invalid, r % all.len() >= COVARIANCES.len(), "replicate {r}");
        assert!(drawn.values.iter().all(|x| x.is_nan() == drawn.invalid));
        assert!(drawn.values.chunks(6).zip(fewer[r].values.chunks(3)).all(|(a, b)| begins(a, b)));
    }
}
