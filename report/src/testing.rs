//! Results and rows of the shapes that real studies have, from made-up numbers.

use replicarlo_common::label::{Label, Labels};
use replicarlo_common::measure::{Asked, Measure, Measured, Measuring, figures};
use replicarlo_common::results::{CellResults, Results};
use replicarlo_common::rows::{Declared, Fields, Form, Recorder, Rows};
use replicarlo_common::summary::Summary;
use serde_json::{Value, json};

use crate::{Chosen, Filter};

/// Text that would do harm in a page, a terminal or a document if it were not kept as text.
pub(crate) const HOSTILE: &str = "<b>&\x1b[2J|*\\input{x}%";

/// Rows in which each estimate, of a truth of 1, is spread evenly over 1 ± `spread`.
pub(crate) fn rows(outcomes: &[(String, Form)], len: usize, spread: f64) -> Rows {
    let declare = |(name, form): &(String, Form)| {
        let truth = matches!(form, Form::Estimate | Form::Interval).then_some(1.0);
        Declared { name: name.as_str().into(), form: *form, truth }
    };
    let mut rows = Rows::blank(&outcomes.iter().map(declare).collect::<Vec<_>>(), 0, len);
    for (j, outcome) in rows.outcomes.iter_mut().enumerate() {
        for i in 0..len {
            let u = ((i + 7 * j) as f64 * 0.618_033_988_749_895).fract();
            let x = 1.0 + spread * (2.0 * u - 1.0);
            let half = 0.95 * spread;
            let row = [x, f64::from(u < spread / 4.0), half / 2.0, x - half, x + half];
            for (column, value) in outcome.columns_mut().into_iter().zip(row) {
                column.get_mut(i).into_iter().for_each(|place| *place = value);
            }
        }
    }
    rows
}

/// A complete run of `outcomes` over a grid, given as an object of lists.
pub(crate) fn results(grid: Value, outcomes: &[(String, Form)], len: usize) -> Results {
    let grid = grid.as_object().unwrap();
    let mut cells = vec![Vec::new()];
    for levels in grid.values().map(|levels| levels.as_array().unwrap()) {
        let extended = |cell: Vec<Value>| {
            levels.iter().map(move |l| [&cell[..], std::slice::from_ref(l)].concat())
        };
        cells = cells.into_iter().flat_map(extended).collect();
    }
    let cell = |(i, levels): (usize, _)| {
        let summary = Summary::of(&rows(outcomes, len, 0.2 + 0.1 * (i % 3) as f64));
        let figures = summary.outcomes().iter().flat_map(figures).collect();
        let done = len as u64;
        CellResults { levels, done, total: done, figures, ..CellResults::default() }
    };
    Results {
        name: "study".into(),
        seed: 7,
        replicates: len as u64,
        alpha: 0.05,
        numerics: 1,
        digest: "d1".repeat(32),
        grid_keys: grid.keys().cloned().collect(),
        cells: cells.into_iter().enumerate().map(cell).collect(),
        ..Results::default()
    }
}

pub(crate) fn filter(outcomes: &[&str], measures: &[&str]) -> Filter {
    let owned = |names: &[&str]| names.iter().map(ToString::to_string).collect();
    Filter { outcomes: owned(outcomes), measures: owned(measures) }
}

pub(crate) fn unfiltered(results: &Results) -> Chosen {
    Filter::default().apply(results.clone()).unwrap()
}

pub(crate) fn named(names: &[impl ToString], form: Form) -> Vec<(String, Form)> {
    names.iter().map(|name| (name.to_string(), form)).collect()
}

/// One cell with a plain number for each name.
pub(crate) fn numbers(names: &[impl ToString]) -> Results {
    results(json!({}), &named(names, Form::Number), 16)
}

/// Three declared methods with p-values over `levels` of `n` and `p`, with everything asked of them.
pub(crate) fn compared(levels: &[[u32; 2]]) -> Results {
    let fields = Fields { p: true, ..Form::Estimate.fields() };
    let mut rows = rows(&named(&["a_x", "b_x", "c_x"], Form::Record(fields)), 200, 0.5);
    for (outcome, method) in rows.outcomes.iter_mut().zip(["a", "b", "c"]) {
        (outcome.label, outcome.fixed_truth) = (Label::new(Some(method), Some("x")), Some(1.0));
        outcome.p = outcome.value.iter().map(|x| x - 0.5).collect();
        Recorder::new(0.05).fill_rejections(outcome);
    }
    let mut asked = Asked::default();
    asked.add([Measure::Rmse, Measure::RateAt(0.01), Measure::RateAt(0.1)]);
    asked.compare_with("a");
    let (summary, labels) = (&Summary::of(&rows), &Labels::new());
    let measuring = Measuring {
        summary,
        labels,
        critical: &|_, _| None,
        asked: &asked,
        rows_kept: true,
        only: None,
    };
    let measured = measuring.measure::<()>(&mut |visit| {
        visit(&rows);
        Ok(())
    });
    let Measured { figures, labels, .. } = measured.unwrap();
    let cell = |levels: &[u32; 2]| {
        let (levels, figures) = (levels.map(Value::from).into(), figures.clone());
        CellResults { levels, done: 200, total: 200, figures, ..CellResults::default() }
    };
    let (grid_keys, cells) = (vec!["n".into(), "p".into()], levels.iter().map(cell).collect());
    Results {
        grid_keys,
        cells,
        labels,
        reference: Some("a".into()),
        ..results(json!({}), &[], 200)
    }
}

/// Three methods for four terms and three tests, in 36 cells.
pub(crate) fn validation() -> Results {
    let mut outcomes = Vec::new();
    for method in ["ols", "egls", "egls_rao"] {
        let names = ["intercept", "A", "B", "C"].map(|term| format!("{method}_{term}"));
        outcomes.extend(named(&names, Form::Estimate));
    }
    for test in ["rao", "cv_ols", "cv_egls"] {
        outcomes.extend([(test.into(), Form::Flag), (format!("{test}_statistic"), Form::Number)]);
    }
    let grid = json!({
        "errors": ["normal", "lognormal"],
        "rho": [0, 0.9],
        "replications": [10, 25, 50],
        "misfit_size": [0, 0.25, 0.5],
    });
    results(grid, &outcomes, 200)
}
