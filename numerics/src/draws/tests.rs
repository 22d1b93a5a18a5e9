use std::f64::consts::TAU;

use crate::lanes::{Job, Lanes, Level, Single, Words};
use crate::stream::{Congruential, Xoshiro};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::elementary::exp;

/// The first five uniforms, or normals, of each of 32 replicates from `first` on.
#[derive(Clone, Copy)]
struct Sample {
    origin: Origin,
    first: u64,
    normal: bool,
}

impl Job for Sample {
    type Output = Vec<[f64; 5]>;

    fn run<V: Lanes>(self) -> Self::Output {
        let checkpoint = self.origin.streams().checkpoint(self.first);
        let mut draws = Draws::<V>::resume(&self.origin, &checkpoint).unwrap();
        let batch = |_| {
            let mut values = [V::splat(0.0); 5];
            draws.next_batch();
            match self.normal {
                true => draws.fill_normals(&mut values),
                false => values.chunks_mut(3).for_each(|part| draws.fill_uniforms(part)),
            }
            (0..V::WIDTH).map(move |lane| values.map(|value| value.lanes()[lane]))
        };
        (0..32 / V::WIDTH).flat_map(batch).collect()
    }
}

fn at_every_level(sample: Sample) -> Vec<[f64; 5]> {
    let samples: Vec<_> =
        Level::available().into_iter().map(|level| level.dispatch(sample)).collect();
    assert!(samples.iter().all(|sample| *sample == samples[0]));
    samples[0].clone()
}

#[test]
fn xoshiro_lanes_equal_the_jumped_scalar_generator() {
    let origin = Origin::Xoshiro(Xoshiro::seeded(7));
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(7);
    (0..3).for_each(|_| stream.jump());
    for got in at_every_level(Sample { origin, first: 3, normal: false }) {
        let mut rng = stream.clone();
        assert_eq!(got, [(); 5].map(|()| ((rng.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON));
        stream.jump();
    }
}

#[test]
fn congruential_lanes_equal_the_scalar_sequence_from_any_portion() {
    let published = [
        (Congruential::Cyber205, 84_000_335_758_957, 1 << 47),
        (Congruential::Minstd, 16_807, 2_147_483_647u128),
    ];
    for (generator, multiplier, modulus) in published {
        let states = std::iter::successors(Some(12_345), |x| Some(x * multiplier % modulus));
        let sequence: Vec<_> =
            states.skip(1).take(700).map(|x| x as f64 / modulus as f64).collect();
        let origin = Origin::Congruential(generator.stretches(12_345, 5, 0));
        for first in [0, 1, 7, 101] {
            let got = at_every_level(Sample { origin, first, normal: false });
            assert_eq!(got.as_flattened(), &sequence[5 * first as usize..][..5 * 32]);
        }
    }
}

/// The expected values come from Box-Muller in NumPy, on words from `rand_xoshiro`'s algorithm.
#[test]
fn normals_match_the_reference_draws() {
    let reference = [
        (0, [1.1308649617728406, 2.123422851180661, -0.730977379815951, 0.35975622255487144]),
        (1, [-0.25170828781802757, 0.15038940176951995, 0.2753942466679423, -0.23662626931240566]),
        (1001, [1.1068258709454226, -0.2566615186003395, -0.1589636579435005, 1.515531376290837]),
    ];
    let origin = Origin::Xoshiro(Xoshiro::seeded(7));
    for (first, expected) in reference {
        let got = at_every_level(Sample { origin, first, normal: true })[0];
        assert!(got.iter().zip(expected).all(|(got, z)| (got - z).abs() < 1e-14), "{got:?}");
    }
}

struct Accuracy;

impl Job for Accuracy {
    type Output = ();

    fn run<V: Lanes>(self) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let first = |vector: V| vector.lanes()[0];
        for i in 0..200_000 {
            // Shifts reach the ends of the range, where R is largest or nearly 0.
            let word = rng.next_u64() >> (i % 64);
            let u1: V = uniform(V::Words::splat(if i % 3 == 0 { !word } else { word }));
            let turn = V::Words::splat(rng.next_u64() << (i % 7 / 6 * 61));
            let u2: V = uniform(turn);
            let points = [Angle::of_word(turn), Angle::of_uniform(u2)].map(|a| a.point(u1));
            assert_eq!(points[0].map(first), points[1].map(first));
            let radius = libm::sqrt(-2.0 * libm::log(first(u1)));
            let (sin, cos) = libm::sincos(TAU * (first(u2) - first(u2).round()));
            let mut pair = [u1, u2];
            box_muller(&mut pair);
            let [z1, z2] = pair.map(first);
            assert!((z1 - radius * cos).abs() < 1e-14 && (z2 - radius * sin).abs() < 1e-14);

            let x = (first(u2) - 0.5) * if i % 2 == 0 { 1400.0 } else { 2.0 };
            let y = libm::exp(x);
            assert!((first(exp(V::splat(x))) - y).abs() <= 4e-16 * y, "exp({x})");
            assert!((first(ln(V::splat(y))) - libm::log(y)).abs() <= 1e-15 * x.abs(), "ln({y})");
        }
        assert_eq!(first(ln(V::splat(1.0))), 0.0);
        assert_eq!(first(exp(V::splat(-1e9))), first(exp(V::splat(-708.0))));
    }
}

#[test]
fn elementary_functions_meet_their_error_bounds() {
    Level::current().dispatch(Accuracy);
}

#[test]
fn normals_in_passes_equal_those_in_one_loop() {
    let (mut one_loop, mut passes) =
        ([1, 2, 3, u64::MAX].map(Words::splat), [1, 2, 3, u64::MAX].map(Words::splat));
    for pairs in [0, 1, 2, 7, PASS, PASS + 1, 3 * PASS + 2] {
        let (mut expected, mut got) = (vec![Single(0.0); 2 * pairs], vec![[Single(0.0); 2]; pairs]);
        transform_in_one_loop(&mut one_loop, &mut expected);
        transform_in_passes::<_, 1>(&mut passes, got.as_flattened_mut(), 0);
        assert!(expected.iter().zip(got.as_flattened()).all(|(a, b)| a.0 == b.0), "{pairs} pairs");
    }
}
