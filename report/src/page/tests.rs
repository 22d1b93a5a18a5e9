use replicarlo_common::rows::{Form, Rows};
use replicarlo_common::summary::Counted;
use serde_json::json;

use super::*;
use crate::testing::{
    HOSTILE, compared, filter, named, numbers, results, rows, unfiltered, validation,
};

fn page_with(chosen: &Chosen, provenance: &Provenance, kept: Option<&Rows>) -> String {
    let mut samples = Samples::new(chosen);
    for cell in 0..chosen.results.cells.len() {
        kept.into_iter().for_each(|rows| samples.observe(cell, rows));
    }
    let mut out = Vec::new();
    write_page(chosen, provenance, &samples, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn page(results: &Results, kept: Option<&Rows>) -> String {
    page_with(&unfiltered(results), &Provenance::default(), kept)
}

#[test]
fn each_size_of_grid_gets_a_plot_that_suits_it() {
    let methods = named(&["a_x", "b_x"], Form::Estimate);
    let ten: Vec<_> = (1..=10).collect();
    for (grid, curves, steps) in [
        (json!({}), false, false),
        (json!({"errors": ["normal", "t"]}), false, false),
        (json!({"errors": ["normal", "t"], "n": ten}), true, false),
        (json!({"a": ten, "b": ten, "c": [1, 2, 3, 4, 5]}), false, true),
    ] {
        let page = page(&results(grid, &methods, 20), None);
        assert!(page.contains(r#"class="band""#) && page.contains(r#" s0" d="#));
        assert_eq!(page.contains(r#"class="curve s1""#), curves);
        assert_eq!(page.contains(r#"class="steps s1""#), steps);
        assert!(!page.contains("Histograms"));
    }
}

#[test]
fn power_curves_come_with_a_plot_of_the_size() {
    let mut results = validation();
    assert!(!page(&results, None).contains("the size, if"));
    for cell in results.cells.iter_mut().filter(|cell| cell.levels[3] != 0) {
        cell.figures.iter_mut().for_each(|figure| figure.value = Some(0.9));
    }
    assert!(page(&results, None).contains("Rate at misfit_size = 0: the size"));
}

#[test]
fn listed_cells_make_curves_even_when_their_keys_move_together() {
    let points_per_curve = |levels: &[[u32; 2]]| {
        let chosen = filter(&[], &["bias"]).apply(compared(levels)).unwrap();
        let page = page_with(&chosen, &Provenance::default(), None);
        let curves = page.split(r#"class="curve s0" d=""#).skip(1);
        let points = curves.map(|rest| rest[..rest.find('"').unwrap()].matches(['M', 'L']).count());
        (points.collect::<Vec<_>>(), page.contains("; p = 5, 20, 50</text>"))
    };
    assert_eq!(points_per_curve(&[[10, 5], [50, 20], [100, 50]]), (vec![3], true));
    assert_eq!(
        points_per_curve(&[[10, 5], [20, 5], [50, 5], [50, 9], [99, 9]]),
        (vec![3, 2], false)
    );
}

#[test]
fn comparisons_and_sizes_have_their_plots() {
    let page = page(&compared(&[[10, 5], [50, 20]]), None);
    for title in
        ["Precision gain (against a)", "Size against the nominal level: x", "Rate (alpha = 0.01)"]
    {
        assert!(page.contains(&format!("<h3>{title}</h3>")), "{title}");
    }
    assert!(page.contains("The intervals are paired"));
}

#[test]
fn the_design_has_the_description_the_shared_settings_and_the_grid() {
    let experiment = "# One\n# study.\n#\n# Aside\n[model]\nkind = 'x'\nrho = 0\nsd = [1, 2]";
    assert_eq!(design::description(experiment), "One study.");
    let entries = design::entries(experiment, &validation());
    assert_eq!(entries[0], ("[model]".into(), "kind = x, sd = [1, 2]".into()));
    assert_eq!(entries[2], ("rho".into(), "0, 0.9".into()));
}

#[test]
fn every_chosen_measure_is_plotted() {
    let chosen = filter(&[], &["mse", "sd", "bias", "width"]).apply(validation()).unwrap();
    let page = page_with(&chosen, &Provenance::default(), None);
    for title in ["Mean squared error", "Standard deviation", "Bias", "Interval width"] {
        assert!(page.contains(&format!("<h3>{title}</h3>")), "{title}");
    }
}

#[test]
fn only_a_test_is_drawn_against_alpha() {
    for (name, is_test) in [("rejected", true), ("converged", false)] {
        let mut results = results(json!({"x": [0, 1]}), &named(&[name], Form::Flag), 20);
        results.cells[1].figures[0].value = Some(0.9);
        let page = page(&results, None);
        for sign in ["alpha", r#"class="nominal""#, r#"class="band""#, "the size, if"] {
            assert_eq!(page.contains(sign), is_test, "{name}: {sign}");
        }
    }
}

#[test]
fn a_huge_run_makes_a_modest_page_that_says_what_it_lacks() {
    let names: Vec<_> = (0..10_000).map(|i| format!("x{i}")).collect();
    let wide = page(&numbers(&names), Some(&rows(&named(&names, Form::Number), 4, 1.0)));
    assert!(wide.len() < 300_000 && wide.contains("Not shown: x60, "));
    let levels: Vec<_> = (0..50).collect();
    let long =
        page(&results(json!({"a": levels, "b": levels}), &named(&["x"], Form::Flag), 4), None);
    assert!(long.len() < 500_000 && long.contains("first figures, in 1,000 cells"));
}

#[test]
fn users_text_stays_text() {
    let outcomes = named(&[format!("{HOSTILE}_a"), format!("{HOSTILE}_b")], Form::Estimate);
    let text = || HOSTILE.to_string();
    let provenance = Provenance {
        file_name: text(),
        experiment: text(),
        files: vec![(text(), Hash::default())],
        version: text(),
        generator: text(),
        environment: text(),
        command: text(),
    };
    let strings: Vec<_> = (0..50).map(|i| format!("{HOSTILE}{i}")).collect();
    for levels in [json!([1]), json!([1, 2]), json!(strings[..2]), json!(strings)] {
        let mut results = results(json!({HOSTILE: levels}), &outcomes, 8);
        (results.name, results.digest) = (text(), text());
        results.cells[0].notices.push(text());
        results.cells[0].failures.push(Counted { message: text(), count: 1, first_replicate: 0 });
        let page = page_with(&unfiltered(&results), &provenance, Some(&rows(&outcomes, 8, 1.0)));
        assert!(!page.contains("<b>") && page.contains("&#60;b&#62;&#38;"));
    }
}

#[test]
fn extreme_numbers_leave_every_coordinate_finite() {
    let outcomes = named(&["x"], Form::Estimate);
    let extremes = [0.0, 5e-324, 0.1, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
    for (a, b) in extremes.into_iter().flat_map(|a| extremes.map(|b| (a, b))) {
        let mut results = results(json!({"n": [1e-300, 1e308]}), &outcomes, 2);
        for (cell, value) in results.cells.iter_mut().zip([a, b]) {
            let value = Some(value).filter(|value| !value.is_nan());
            let mcse = value.map(f64::abs).filter(|mcse| mcse.is_finite());
            cell.figures.iter_mut().for_each(|figure| (figure.value, figure.mcse) = (value, mcse));
        }
        let mut rows = rows(&outcomes, 2, 1.0);
        let outcome = &mut rows.outcomes[0];
        (outcome.value, outcome.lower, outcome.upper) = (vec![a, b], vec![b, b], vec![a, a]);
        let page = page(&results, Some(&rows));
        assert!(!page.contains("NaN") && !page.contains("inf"), "{a} {b}");
    }
    assert!(page(&Results::default(), None).contains("no figures"));
}

#[test]
fn histograms_are_of_the_outcomes_that_the_page_leads_with() {
    let terms = |method| (0..60).map(move |term| format!("{method}_x{term}"));
    let outcomes = named(&terms("a").chain(terms("b")).collect::<Vec<_>>(), Form::Number);
    let (results, rows) = (results(json!({}), &outcomes, 8), rows(&outcomes, 8, 1.0));
    assert!(page(&results, Some(&rows)).contains("<p>b_x0</p>"));
    let last = filter(&["b_x59"], &[]).apply(results).unwrap();
    assert!(page_with(&last, &Provenance::default(), Some(&rows)).contains("<p>b_x59</p>"));
}

#[test]
fn samples_stay_small_spread_over_the_grid_and_know_when_they_are_full() {
    let outcomes = named(&["x"], Form::Estimate);
    let grid = json!({"a": (0..8).collect::<Vec<_>>(), "b": [0, 1]});
    let mut samples = Samples::new(&unfiltered(&results(grid, &outcomes, 2)));
    assert!(samples.cells.keys().eq(&[0, 3, 4, 7, 8, 11, 12, 15]));
    let rows = rows(&outcomes, 4000, 0.5);
    for cell in (0..16).flat_map(|cell| [cell; 3]) {
        assert!(samples.wants_more_from(cell));
        samples.observe(cell, &rows);
    }
    assert!(!samples.wants_more_from(15));
    let sample = &samples.cells[&15][0];
    assert_eq!((sample.values.len(), sample.intervals.len()), (10_000, 1_000));
    assert!(sample.intervals.iter().any(|interval| !interval.covers()));
    assert!(sample.intervals.iter().all(|i| i.covers() == (i.distance() <= 1.0)));
}
