use replicarlo_common::measure::Measure;
use replicarlo_common::results::Results;
use replicarlo_common::rows::Form;
use replicarlo_common::summary::Counted;
use serde_json::{Value, json};

use super::*;
use crate::testing::{HOSTILE, compared, filter, named, numbers, results, validation};
use crate::{Filter, text};

fn filtered(results: Results, format: Format, filter: &Filter) -> String {
    let mut out = Vec::new();
    write_results(&filter.clone().apply(results).unwrap(), format, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn printed(results: &Results, format: Format) -> String {
    filtered(results.clone(), format, &Filter::default())
}

fn measures(patterns: &[&str]) -> Filter {
    filter(&[], patterns)
}

/// Two methods in two cells, of which the second is unfinished and had trouble.
fn troubled() -> Results {
    let mut results = results(json!({"n": [10, 20]}), &named(&["a_x", "b_x"], Form::Estimate), 100);
    results.replicates = 400;
    results.cells[0].notices.push("c is left out".into());
    let cell = &mut results.cells[1];
    (cell.done, cell.total) = (103, 400);
    cell.failures.push(Counted { message: "no\nfit".into(), count: 3, first_replicate: 17 });
    cell.warnings.push(Counted { message: "slow".into(), count: 1, first_replicate: 2 });
    results
}

fn hostile() -> Results {
    let outcomes = named(&[HOSTILE], Form::Flag);
    let mut results = results(json!({HOSTILE: [HOSTILE, 1]}), &outcomes, 8);
    results.name = HOSTILE.into();
    results.cells[0].notices.push(HOSTILE.into());
    results.cells[0].failures.push(Counted {
        message: HOSTILE.into(),
        count: 1,
        first_replicate: 0,
    });
    results
}

#[test]
fn the_table_says_what_is_partial_short_and_failed() {
    let table = filtered(troubled(), Format::Table, &measures(&["coverage", "sd"]));
    let expected = include_str!("expected/troubled.txt");
    assert_eq!(table, expected, "\n{table}");
}

#[test]
fn markdown_and_latex_hold_the_same_table() {
    let filter = measures(&["coverage", "sd"]);
    let markdown = filtered(troubled(), Format::Markdown, &filter);
    assert_eq!(markdown, include_str!("expected/troubled.md"), "\n{markdown}");
    let latex = filtered(troubled(), Format::Latex, &filter);
    assert_eq!(latex, include_str!("expected/troubled.tex"), "\n{latex}");
}

#[test]
fn the_default_table_is_short_and_narrow_for_any_shape() {
    let many: Vec<_> = (0..10_000).map(|i| format!("x_{i}")).collect();
    let long = ["a".repeat(1000), "語".repeat(300)];
    let levels: Vec<_> = (0..30).collect();
    for (results, most_lines, said) in [
        (validation(), 135, "Other outcomes: ols_intercept, "),
        (numbers(&many), 35, "and 9,974 more."),
        (numbers(&long), 25, "aaa…aaa"),
        (results(json!({"k": long}), &named(&long, Form::Estimate), 8), 80, "Cells\n- 0:"),
        (results(json!({"a": levels, "b": levels}), &named(&["x"], Form::Flag), 8), 215, "of 900"),
        (Results::default(), 5, "0 replicates"),
    ] {
        let table = printed(&results, Format::Table);
        assert!(text::widest(table.lines()) <= 100, "{table}");
        assert!(table.lines().count() <= most_lines && table.contains(said), "{table}");
        assert!(table.ends_with(&format!("Digest: {}\n", results.digest)));
    }
}

#[test]
fn a_key_that_varies_only_beyond_the_cells_shown_keeps_its_column() {
    let grid = json!({"outer": ["first", "second"], "inner": (0..300).collect::<Vec<_>>()});
    let table = printed(&results(grid, &named(&["x"], Form::Flag), 4), Format::Table);
    assert!(table.contains("\nfirst  0 ") && !table.contains("second"), "{table}");
}

#[test]
fn methods_too_many_for_one_line_become_rows() {
    let names: Vec<_> = (0..8).map(|method| format!("m{method}_x")).collect();
    let results = results(json!({"n": [1, 2]}), &named(&names, Form::Estimate), 50);
    let table = printed(&results, Format::Table);
    assert!(table.contains("(nominal 0.95): x\nn  method  bias "), "{table}");
    assert_eq!(table.matches("  m7  ").count(), 2, "{table}");
}

#[test]
fn only_a_test_has_its_rate_held_against_alpha() {
    let mut outcomes = named(&["converged", "wald", "Rejected"], Form::Flag);
    outcomes.extend(named(&["wald_statistic"], Form::Number));
    let results = results(json!({"n": [1, 2]}), &outcomes, 50);
    let table = filtered(results, Format::Markdown, &measures(&["rate"]));
    assert!(table.contains("# Rate (alpha = 0.05)\n\n| n | wald | Rejected |\n"), "{table}");
    assert!(table.contains("# Rate: converged\n"), "{table}");
}

#[test]
fn a_boolean_is_not_held_against_an_alpha_that_its_model_may_not_use() {
    let mut results = results(json!({"alpha": [0.01, 0.1]}), &named(&["reject"], Form::Flag), 50);
    results.other_alpha = true;
    assert!(printed(&results, Format::Table).contains("\nRate: reject\n"));
}

#[test]
fn what_was_asked_shows_unasked_and_each_latex_table_has_its_own_label() {
    let results = compared(&[[10, 5], [50, 20]]);
    let table = printed(&results, Format::Table);
    for said in [" rmse ", " rate_0.01 ", " precision_gain ", "(against a)"] {
        assert!(table.contains(said), "{said}: {table}");
    }
    let latex = filtered(validation(), Format::Latex, &measures(&["coverage"]));
    let labels: Vec<_> = latex.lines().filter(|line| line.starts_with(r"\label")).collect();
    assert_eq!(labels[..2], [r"\label{tab:study-coverage}", r"\label{tab:study-coverage-2}"]);
    assert_eq!(labels.len(), latex.matches(r"\begin{table}").count());
}

#[test]
fn a_measure_keeps_its_whole_name_above_a_single_narrow_method() {
    let mut results = compared(&[[10, 5], [50, 20]]);
    results.cells.iter_mut().for_each(|cell| cell.figures.retain(|f| &*f.outcome != "c_x"));
    let table = printed(&results, Format::Table);
    assert!(table.contains("coverage_difference") && !table.contains('…'), "{table}");
    assert!(text::widest(table.lines()) <= 100, "{table}");
}

#[test]
fn no_method_is_left_alone_in_a_table() {
    for (methods, width) in [(3, 40), (4, 28), (5, 20), (7, 14)] {
        let names: Vec<_> = (0..methods).map(|m| format!("m{m:0width$}_x")).collect();
        let results =
            results(json!({"n": (0..7).collect::<Vec<_>>()}), &named(&names, Form::Estimate), 50);
        let table = filtered(results, Format::Markdown, &measures(&["bias"]));
        let counts = table.split("###").skip(1).map(|part| {
            names.iter().filter(|name| part.contains(name.trim_end_matches("_x"))).count()
        });
        assert!(
            counts.clone().all(|count| count > 1) && counts.sum::<usize>() == methods,
            "{table}"
        );
    }
}

#[test]
fn messages_are_gathered_by_method_whatever_their_numbers() {
    let mut results = troubled();
    let counted = |(first_replicate, x)| Counted {
        message: format!("gradient {x}"),
        count: 2,
        first_replicate,
    };
    let own = results.cells[0].by_method.entry("b".into()).or_default();
    own.failures.extend([(4, "0.5"), (9, "-1e-7")].map(counted));
    let table = printed(&results, Format::Table);
    let line = "- b: gradient 0.5 (4 times in cell 0 with n = 10, with varying numbers; first in replicate 4)";
    assert!(table.contains(line), "{table}");
    let brief =
        ["`b` failed in 4 of 203 replicates: gradient 0.5", "3 of 203 replicates failed: no fit"];
    assert_eq!(crate::failures_in_brief(&results), brief);
    let document: Value = serde_json::from_str(&printed(&results, Format::Json)).unwrap();
    assert_eq!(document["failures"][0]["method"], "b");
}

#[test]
fn chosen_measures_are_all_shown() {
    let results = validation();
    let figures = results.cells.iter().flat_map(|cell| &cell.figures);
    let with_errors = figures.filter(|figure| figure.mcse.is_some()).count();
    let table = filtered(results, Format::Table, &measures(&["*"]));
    let entries = table.split(" (").filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    assert_eq!(entries.count(), with_errors);
    assert!(text::widest(table.lines()) <= 100 && !table.contains("--measure"));
}

#[test]
fn users_text_stays_text() {
    let results = hostile();
    assert!(!printed(&results, Format::Table).contains('\x1b'));
    assert!(!printed(&results, Format::Csv).contains('\x1b'));
    for (format, escaped) in [
        (Format::Markdown, r"\<b\>\&\\u{1b}\[2J\|\*\\input{x}%"),
        (Format::Latex, r"\&\textbackslash{}u\{1b\}{[}2J\textbar{}{*}\textbackslash{}input\{x\}\%"),
    ] {
        let document = printed(&results, format);
        assert_eq!(document.matches(escaped).count(), document.matches("2J").count(), "{document}");
        assert!(document.matches(escaped).count() >= 6);
    }
    assert_eq!(text_table(&["a", "b"], &[vec!["語\n".into(), "c".into()]]), "a     b\n語\\n  c\n");
}

#[test]
fn json_has_every_field_and_null_for_what_is_not_finite() {
    let mut results = troubled();
    results.cells[0].figures[0].value = Some(f64::INFINITY);
    results.cells[0].figures[0].mcse = None;
    let mut document: Value = serde_json::from_str(&printed(&results, Format::Json)).unwrap();
    let figures = document["results"].take();
    let expected = json!({
        "name": "study", "seed": 7, "replicates": 400, "complete": false, "done": 203,
        "total": 500, "numerics": 1, "digest": results.digest, "results": null,
        "failures": [{"cell": {"n": 20}, "message": "no\nfit", "count": 3, "first_replicate": 17}],
        "warnings": [{"cell": {"n": 20}, "message": "slow", "count": 1, "first_replicate": 2}],
        "notices": [{"cell": {"n": 10}, "message": "c is left out"}],
    });
    assert_eq!(document, expected);
    let first = json!({"cell": {"n": 10}, "outcome": "a_x", "measure": "mean", "value": null,
                       "mcse": null, "count": 100});
    assert_eq!(figures[0], first);
    assert_eq!(figures[2]["value"].as_f64(), results.cells[0].figures[2].value);
    assert_eq!(figures.as_array().unwrap().len(), 2 * results.cells[0].figures.len());
}

#[test]
fn csv_reads_back_to_the_same_bits() {
    let results = results(json!({"value": [-1.5, "=x"]}), &named(&["a,b"], Form::Estimate), 50);
    let text = printed(&results, Format::Csv);
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = ["grid.value", "outcome", "measure", "value", "mcse", "count"];
    assert_eq!(reader.headers().unwrap(), &header[..]);
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    let cells = results.cells.iter().zip(["-1.5", "'=x"]);
    let figures: Vec<_> = cells.flat_map(|(c, level)| c.figures.iter().zip([level; 99])).collect();
    assert_eq!(records.len(), figures.len());
    for (record, (figure, level)) in records.iter().zip(figures) {
        assert_eq!((&record[0], &record[1], &record[5]), (level, "a,b", "50"));
        assert_eq!(record[2].parse::<Measure>(), Ok(figure.measure));
        assert_eq!((record[3].parse().ok(), record[4].parse().ok()), (figure.value, figure.mcse));
    }
}
