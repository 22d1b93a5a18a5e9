use super::*;
use crate::label::Role;
use crate::portion::Portion;
use crate::summary::{Forest, Summary};

const NAN: f64 = f64::NAN;

/// Two methods in 40 replicates, of which `b` fails in every third and warns in the last.
fn study() -> Rows {
    let fields = Fields { se: true, interval: true, p: true, ..Form::Number.fields() };
    let declare =
        |name: &str| Declared { name: name.into(), form: Form::Record(fields), truth: None };
    let mut rows = Rows::blank(&["a_x", "b_x"].map(declare), 0, 40);
    for (outcome, method) in rows.outcomes.iter_mut().zip(["a", "b"]) {
        outcome.label = Label::new(Some(method), Some("x"));
        outcome.p = (0..40).map(|i| f64::from(i) / 100.0).collect();
        Recorder::new(0.05).fill_rejections(outcome);
    }
    (0..40).step_by(3).for_each(|replicate| rows.fail(Some("b"), replicate, "singular"));
    rows.fail(Some("a"), 3, "slow");
    rows.warn(Some("b"), 39, "close");
    rows
}

#[test]
fn rows_without_anything_new_keep_the_bytes_of_format_1() {
    let outcome = Outcome { name: "x".into(), value: vec![2.0], ..Outcome::default() };
    let mut rows = Rows { start: 5, len: 1, outcomes: vec![outcome], ..Rows::default() };
    rows.warn(None, 5, "w");
    // Start, length, one outcome with its six columns and no truth, no failure, one warning.
    let value = 2f64.to_le_bytes();
    let bytes = [&[5, 1, 1, 1, b'x', 0, 1][..], &value, &[0; 6], &[0, 1, 5, 1, b'w']].concat();
    assert_eq!(rows.encode(), bytes);
    assert_eq!(Rows::decode(&bytes).unwrap().fingerprint(), rows.fingerprint());
}

#[test]
fn labels_tests_and_the_messages_of_methods_survive_encoding() {
    let rows = study();
    let decoded = Rows::decode(&rows.encode()).unwrap();
    assert_eq!(format!("{decoded:?}"), format!("{rows:?}"));
    let failures: Vec<_> = decoded.failures_of(3).collect();
    assert_eq!(failures, [(Some("a"), "slow"), (Some("b"), "singular")]);

    let mut other = rows.clone();
    other.outcomes[0].p[30] = 0.9;
    assert_ne!(other.fingerprint(), rows.fingerprint());
    other.outcomes[0].p.pop();
    assert!(Rows::decode(&other.encode()).is_err());
}

#[test]
fn summaries_count_the_messages_of_methods_whatever_the_portions() {
    let rows = study();
    let mut forest = Forest::default();
    for range in [17..40, 0..2, 2..19] {
        let sent = Portion::from_rows(&rows.slice(range)).unwrap().encode();
        for (node, summary) in Portion::decode(&sent).unwrap().into_nodes() {
            forest.add(node.start, summary);
        }
    }
    let (merged, whole) = (forest.total(), Summary::of(&rows));
    assert_eq!((merged.digest(), merged.by_method()), (whole.digest(), whole.by_method()));
    let b = &merged.by_method()["b"];
    assert_eq!((b.failures[0].count, b.warnings[0].first_replicate), (14, 39));
    let label = Label::new(Some("b"), Some("x")).with_role(Role::Test);
    assert_eq!(*merged.outcomes()[1].label(), label);
    assert_eq!(merged.outcomes()[0].rate.hits, 6, "p is at most 0.05 in replicates 0 to 5");
}

#[test]
fn a_record_gives_its_interval_and_its_rejection() {
    let mut recorder = Recorder::new(0.05);
    let record = Record { estimate: Some(1.0), se: Some(2.0), df: Some(10.0), ..Record::default() };
    let [.., upper, _, _, _] = recorder.entries(&record);
    // R: qt(0.975, 10)
    assert!((upper.unwrap() - (1.0 + 2.0 * 2.228_138_851_986_274)).abs() < 1e-12);

    let test = |p| Record { p: Some(p), ..Record::default() };
    let flags = [0.05, 0.051, NAN].map(|p| recorder.entries(&test(p))[1].unwrap().to_string());
    assert_eq!(flags, ["1", "0", "NaN"]);
    let flaws = [0.0, 1.0, NAN, 1.5, -0.1].map(|p| test(p).flaw().is_some());
    assert_eq!(flaws, [false, false, false, true, true]);
}
