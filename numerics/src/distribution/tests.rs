//! The tables hold roots of the tail integrals, found with mpmath at 40 digits. SciPy agrees with
//! them to 2e-10, except that it fails in the last column.

use std::f64::consts::PI;

use super::*;

const T_TAILS: [f64; 6] = [0.4999999, 0.3, 0.025, 1e-6, 1e-30, 1e-250];
#[rustfmt::skip]
const NORMAL: [f64; 6] = [2.50662827470311e-7, 0.524400512708041, 1.95996398454005, 4.7534243088229, 11.4640246884436, 33.7995861726948];
#[rustfmt::skip]
const T: [(f64, [f64; 6]); 11] = [
    (1.0, [3.1415926536802e-7, 0.72654252800536, 12.706204736175, 318309.88618274, 3.1830988618379e+29, 3.1830988618379e+249]),
    (1.5, [2.9348322154851e-7, 0.65179548260236, 6.0166631044279, 5219.4693247069, 5.2194694273446e+19, 2.4226631011346e+166]),
    (2.0, [2.8284271248276e-7, 0.61721339984837, 4.3026527297495, 707.10572052593, 7.0710678118655e+14, 7.0710678118655e+124]),
    (3.7, [2.6798045015014e-7, 0.57243538413885, 2.8675207071912, 51.640050274443, 158387684.38826, 4.5622687946614e+67]),
    (9.0, [2.577087723722e-7, 0.5434802414543, 2.2621571627982, 10.72016040991, 5149.4402801632, 1.4328625678242e+28]),
    (30.0, [2.5276002261961e-7, 0.5300190039065, 2.0422724563012, 5.8711171204189, 49.888195533044, 1081064634.5305]),
    (171.3, [2.5102891679154e-7, 0.52537774413773, 1.9739093177614, 4.9221440980982, 14.085954261658, 369.13213367565]),
    (1500.0, [2.5070460808675e-7, 0.52451196633827, 1.961546753895, 4.7721815455298, 11.721802192547, 41.392514970474]),
    (2500.0, [2.5068789500575e-7, 0.52446738035554, 1.9609133447956, 4.7646631803441, 11.617539766757, 38.059564303783]),
    (40000.0, [2.5066439411788e-7, 0.52440469153774, 1.9600232930849, 4.7541253819179, 11.473519484706, 34.042575171873]),
    (1000000.0, [2.5066289013603e-7, 0.52440067986021, 1.9599663568141, 4.7534523482797, 11.464404226614, 33.809250190349]),
];

const F_TAILS: [f64; 5] = [0.999, 0.5, 0.05, 1e-6, 1e-100];
#[rustfmt::skip]
const F: [(f64, f64, [f64; 5]); 13] = [
    (1.0, 1.0, [2.4674051589901e-6, 1.0, 161.44763879759, 405284734568.68, 4.0528473456935e+199]),
    (1.0, 9.0, [1.6603463048621e-6, 0.49381841553479, 5.1173550291992, 135.41469595156, 1.1116582511819e+23]),
    (2.0, 5.0, [0.0010007005604764, 0.79876977693224, 5.78613504335, 625.4716078774, 2.5e+40]),
    (4.0, 21.0, [0.021736779732933, 0.86687523930124, 2.8400998074754, 18.930668016671, 22130318739.22]),
    (10.0, 1.0, [0.047529431394442, 2.0419126204223, 241.88174725083, 605621337890.26, 6.0562133789062e+199]),
    (7.5, 2.5, [0.054719816032534, 1.2156504212226, 12.071489584075, 73635.264532134, 1.1670520347926e+80]),
    (100.0, 30.0, [0.43123733249964, 1.015816287187, 1.6950371564724, 5.3482447516185, 12320888.847921]),
    (1.0, 1000000.0, [1.5707979346625e-6, 0.45493675407153, 3.8414681198432, 23.928425221177, 454.04635705783]),
    (1000000.0, 1.0, [0.092356312625153, 2.1981077392634, 254.31431689337, 636619454057.44, 6.3661945405777e+199]),
    (5.0, 1000000.0, [0.042042461881116, 0.87029262630189, 2.2141084731643, 7.1777554068833, 95.298441777723]),
    (1000000.0, 12.0, [0.36463228069986, 1.0581702670073, 2.2962037758124, 19.167491230282, 9.3024641665174e+16]),
    (3000.0, 100000.0, [0.92104706918134, 0.99978445190487, 1.0435215215223, 1.129721976954, 1.6700534669183]),
    (1000000.0, 1000000.0, [0.99383858874908, 1.0, 1.0032951258486, 1.0095522027201, 1.0434666866143]),
];

fn close(actual: f64, expected: f64) -> bool {
    (actual / expected - 1.0).abs() < 1e-12
}

#[test]
fn normal_matches_the_table() {
    for (tail, expected) in T_TAILS.into_iter().zip(NORMAL) {
        assert!(close(normal_critical(tail), expected), "{tail}: {}", normal_critical(tail));
        assert_eq!(t_critical(f64::INFINITY, tail), normal_critical(tail));
    }
}

#[test]
fn t_matches_the_table() {
    for (df, row) in T {
        for (tail, expected) in T_TAILS.into_iter().zip(row) {
            let actual = t_critical(df, tail);
            assert!(close(actual, expected), "t({df}) at {tail}: {actual}, not {expected}");
        }
    }
}

#[test]
fn f_matches_the_table() {
    for (df1, df2, row) in F {
        for (tail, expected) in F_TAILS.into_iter().zip(row) {
            let actual = f_critical(df1, df2, tail);
            assert!(close(actual, expected), "F({df1}, {df2}) at {tail}: {actual}, not {expected}");
        }
    }
}

#[test]
fn closed_forms_hold_between_the_tables_entries() {
    for p in (0..400).map(|step| 0.45 * libm::pow(0.7, f64::from(step))) {
        assert!(close(t_critical(1.0, p), 1.0 / libm::tan(PI * p)), "{p}");
        assert!(close(t_critical(2.0, p), (1.0 - 2.0 * p) / (2.0 * p * (1.0 - p)).sqrt()), "{p}");
        for df in [1.0, 2.5, 17.0, 640.0, 1e6, 1e12] {
            let expected = 0.5 * df * libm::expm1(-2.0 / df * libm::log(p));
            assert!(close(f_critical(2.0, df, p), expected), "F(2, {df}) at {p}");
        }
    }
}

#[test]
fn the_expansion_for_t_agrees_with_f_for_all_degrees_of_freedom() {
    for df in (0..80).map(|step| libm::pow(1.2, f64::from(step))) {
        for tail in [0.45, 0.1, 0.025, 1e-4, 1e-12, 1e-60] {
            let expected = f_critical(1.0, df, 2.0 * tail).sqrt();
            assert!(close(t_critical(df, tail), expected), "t({df}) at {tail}");
        }
    }
}

#[test]
fn the_ends_and_the_centre_are_exact() {
    assert_eq!(t_critical(3.0, 0.0), f64::INFINITY);
    assert_eq!(t_critical(3.0, 0.5), 0.0);
    assert_eq!(t_critical(3.0, 1.0), f64::NEG_INFINITY);
    assert_eq!(t_critical(3.0, 0.75), -t_critical(3.0, 0.25));
    assert_eq!(normal_critical(0.75), -normal_critical(0.25));
    assert_eq!(f_critical(3.0, 4.0, 0.0), f64::INFINITY);
    assert_eq!(f_critical(3.0, 4.0, 1.0), 0.0);
}

#[test]
fn invalid_input_gives_nan() {
    for tail in [-0.1, 1.1, f64::NAN, f64::INFINITY] {
        assert!(normal_critical(tail).is_nan());
        assert!(t_critical(5.0, tail).is_nan());
        assert!(f_critical(5.0, 5.0, tail).is_nan());
    }
    for df in [0.0, -1.0, f64::NAN, f64::NEG_INFINITY] {
        assert!(t_critical(df, 0.1).is_nan());
        assert!(f_critical(df, 5.0, 0.1).is_nan());
        assert!(f_critical(5.0, df, 0.1).is_nan());
    }
}

#[test]
fn values_grow_as_the_tail_shrinks_for_extreme_degrees_of_freedom_too() {
    let tails = [0.499, 0.3, 0.01, 1e-20, 1e-300, 5e-324];
    let dfs = [1e-100, 1e-9, 0.01, 0.3, 1.0, 50.0, 1e9, 1e300, f64::INFINITY];
    for df in dfs {
        let t = tails.map(|tail| t_critical(df, tail));
        assert!(t[0] > 0.0 && t.is_sorted(), "t({df}): {t:?}");
        for &df1 in &dfs[2..] {
            let f = tails.map(|tail| f_critical(df1, df, tail));
            assert!(f.is_sorted(), "F({df1}, {df}): {f:?}");
        }
    }
}
