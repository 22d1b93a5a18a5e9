//! Long vectors are computed in blocks, and in another order than they are written in.

use std::fmt::Write;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::support::{bits, cell, numbers};

const DRAWS: [&str; 3] = ["rnorm(n)", "rt(n, 3)", "rexp(n + 1)"];
const FORMS: [&str; 9] = [
    "A + B",
    "A * A - B",
    "A / 4 - max(B)",
    "pmin(A, 1:n - n / 2)",
    "cumsum(A) / n",
    "A[n:1]",
    "diff(v2) * A",
    "ifelse(A > 0, B, head(v2, -1))",
    "A - B[7]",
];

/// Row `i` of one of the [`FORMS`], by plain arithmetic. `longer` is `v2`.
fn row(form: usize, a: &[f64], b: &[f64], longer: &[f64], i: usize) -> f64 {
    let n = a.len() as f64;
    match form {
        0 => a[i] + b[i],
        1 => a[i] * a[i] - b[i],
        2 => a[i] / 4.0 - b.iter().copied().fold(f64::MIN, f64::max),
        3 => a[i].min((i + 1) as f64 - n / 2.0),
        4 => a[..=i].iter().fold(0.0, |sum, x| sum + x) / n,
        5 => a[a.len() - 1 - i],
        6 => (longer[i + 1] - longer[i]) * a[i],
        7 if a[i] > 0.0 => b[i],
        7 => longer[i],
        _ => a[i] - b[6],
    }
}

#[test]
fn random_models_of_long_vectors_give_what_plain_loops_do() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut below = |end: usize| random.next_u64() as usize % end;
    for n in [512, 513, 639, 640, 641].repeat(8) {
        let mut text = format!("[parameters]\nn = {n}\n[data]\n");
        for (k, draw) in DRAWS.iter().enumerate() {
            writeln!(text, "v{k} = '{draw}'").unwrap();
        }
        let (mut usable, mut entries) = (vec![0, 1], Vec::new());
        for k in DRAWS.len()..16 {
            let [a, b] = [(); 2].map(|()| usable[below(usable.len())]);
            let form = below(FORMS.len());
            let expression =
                FORMS[form].replace('A', &format!("v{a}")).replace('B', &format!("v{b}"));
            writeln!(text, "v{k} = '{expression}'").unwrap();
            usable.push(k);
            entries.push((form, a, b));
        }
        // An element needs its vector whole, and a minimum does not.
        let (least, whole, at) =
            ([15, usable[below(usable.len())]], usable[below(usable.len())], below(n));
        let [first, second] = least;
        write!(text, "[methods]\nm = 'c(min(v{first}), min(v{second}), v{whole}[{}])'", at + 1)
            .unwrap();

        let (model, replicate) = (cell(&text), 17);
        let data = model.data(replicate);
        let replayed = |k: usize| numbers(&data[format!("v{k}")]);
        let mut values: Vec<_> = (0..DRAWS.len()).map(replayed).collect();
        for (form, a, b) in entries {
            let plain: Vec<_> =
                (0..n).map(|i| row(form, &values[a], &values[b], &values[2], i)).collect();
            assert_eq!(replayed(values.len()), plain, "v{} in {text}", values.len());
            values.push(plain);
        }
        let [first, second] = least.map(|k| values[k].iter().copied().fold(f64::MAX, f64::min));
        let rows = model.rows(0..replicate + 1);
        let found: Vec<_> = rows.outcomes.iter().map(|o| o.value[replicate as usize]).collect();
        assert_eq!(bits(&found), bits(&[first, second, values[whole][at]]), "{text}");
    }
}

#[test]
fn the_earliest_entry_to_fail_is_blamed_though_its_sweep_runs_last() {
    let model = cell(
        "[data]\nsd = 'ifelse(1:700 == 650, -runif(1), 1)'\nlong = 'rnorm(700, 0, sd)'\n\
         short = 'rexp(3, -runif(1))'\n[methods]\nm = 'mean(long) + mean(short)'",
    );
    let rows = model.rows(0..1);
    assert!(rows.failures[0].text.starts_with("in `long`"), "{:?}", rows.failures);
}
