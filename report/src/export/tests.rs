use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use replicarlo_common::label::Label;
use replicarlo_common::limits;
use replicarlo_common::measure::figures;
use replicarlo_common::results::CellResults;
use replicarlo_common::rows::{Message, Outcome};
use replicarlo_common::summary::Summary;
use serde_json::json;
use tempfile::NamedTempFile;

use super::*;

const NAN: f64 = f64::NAN;

fn exporter(format: ExportFormat, file: File, columns: Columns) -> Exporter {
    let levels = [
        vec![json!(-1), json!("=a"), json!(true), json!(0)],
        vec![json!(2), json!([1, 2]), json!(false), json!(0.5)],
    ];
    let results = Results {
        seed: 7,
        digest: "d1".into(),
        grid_keys: ["n", "error", "on", "rho"].map(String::from).into(),
        cells: levels.map(|levels| CellResults { levels, ..CellResults::default() }).into(),
        ..Results::default()
    };
    Exporter::create(format, file, "seed = 7", &results, columns).unwrap()
}

/// Blocks as scripts give them: in other orders, with other columns, and with failures.
fn blocks() -> Vec<(usize, Rows)> {
    let named = |name: &str| Outcome { name: name.into(), ..Outcome::default() };
    let first = vec![
        Outcome { value: vec![0.1 + 0.2, NAN], se: vec![5e-324, NAN], ..named("n") },
        Outcome { flag: vec![1.0, NAN], ..named("@ok") },
        Outcome { flag: vec![0.0, NAN], ..named("mixed") },
    ];
    let second = vec![
        Outcome { value: vec![-2.0], ..named("mixed") },
        Outcome { flag: vec![0.0], ..named("@ok") },
        Outcome { value: vec![1e300], lower: vec![f64::NEG_INFINITY], ..named("n") },
        named("never"),
    ];
    let failures = vec![Message { replicate: 1, text: "-no \"fit\"\n".into() }];
    vec![
        (0, Rows { start: 0, len: 2, outcomes: first, failures, ..Rows::default() }),
        (1, Rows { start: 9, len: 1, outcomes: second, ..Rows::default() }),
    ]
}

fn export(format: ExportFormat, blocks: &[(usize, Rows)]) -> NamedTempFile {
    let (file, mut columns) = (NamedTempFile::new().unwrap(), Columns::default());
    blocks.iter().for_each(|(_, rows)| columns.observe(rows));
    let mut exporter = exporter(format, file.reopen().unwrap(), columns);
    blocks.iter().for_each(|(cell, rows)| exporter.write(*cell, rows).unwrap());
    exporter.finish().unwrap();
    file
}

fn parquet(blocks: &[(usize, Rows)]) -> SerializedFileReader<File> {
    SerializedFileReader::new(export(ExportFormat::Parquet, blocks).into_file()).unwrap()
}

#[test]
fn csv_has_the_union_of_the_columns_under_distinct_names() {
    let expected = "\
        n,grid.error,on,rho,replicate,outcome.n,n.se,n.lower,'@ok,mixed,never,error\n\
        -1,'=a,TRUE,0,0,0.30000000000000004,4.9406564584124654e-324,,TRUE,0.0,,\n\
        -1,'=a,TRUE,0,1,,,,,,,\"'-no \"\"fit\"\"\n\"\n\
        2,\"[1,2]\",FALSE,0.5,9,1.0000000000000001e300,,-Inf,FALSE,-2.0,,\n";
    assert_eq!(std::fs::read_to_string(export(ExportFormat::Csv, &blocks())).unwrap(), expected);
}

#[test]
fn parquet_has_typed_columns_and_names_its_run() {
    use Field::{Bool, Double, Long, Null, Str};
    let reader = parquet(&blocks());
    let metadata = reader.metadata().file_metadata().key_value_metadata().unwrap().iter();
    let metadata = metadata.map(|pair| format!("{}: {}", pair.key, pair.value.as_ref().unwrap()));
    let expected = ["experiment: seed = 7", "seed: 7", "digest: d1", "complete: true"];
    assert_eq!(metadata.collect::<Vec<_>>(), expected.map(|pair| format!("replicarlo.{pair}")));

    let rows: Vec<_> = reader.into_iter().map(|row| row.unwrap().into_columns()).collect();
    let column = |name: &str| -> Vec<_> {
        rows.iter().flatten().filter(|(n, _)| n == name).map(|(_, field)| field.clone()).collect()
    };
    assert_eq!(column("n"), [Long(-1), Long(-1), Long(2)]);
    assert_eq!(column("grid.error"), ["=a", "=a", "[1,2]"].map(|text| Str(text.into())));
    assert_eq!(column("on"), [true, true, false].map(Bool));
    assert_eq!(column("rho"), [0.0, 0.0, 0.5].map(Double));
    assert_eq!(column("replicate"), [0, 1, 9].map(Long));
    assert_eq!(column("outcome.n"), [Double(0.1 + 0.2), Null, Double(1e300)]);
    assert_eq!(column("n.lower"), [Null, Null, Double(f64::NEG_INFINITY)]);
    assert_eq!(column("@ok"), [Bool(true), Null, Bool(false)]);
    assert_eq!(column("mixed"), [Double(0.0), Null, Double(-2.0)]);
    assert_eq!(column("error"), [Null, Str("-no \"fit\"\n".into()), Null]);
}

#[test]
fn a_block_may_straddle_row_groups() {
    // Columns that are always missing take room in a group, but little time.
    let columns = 2000;
    let len = limits::ROW_GROUP_BYTES / 8 / columns + 2;
    let named = |i| Outcome { name: format!("x{i}").into(), ..Outcome::default() };
    let mut outcomes: Vec<_> = (0..columns).map(named).collect();
    outcomes[0].value = (0..len).map(|i| i as f64).collect();
    let last = 100 + len as u64 - 1;
    let failures = vec![Message { replicate: last, text: "late".into() }];
    let reader = parquet(&[(1, Rows { start: 100, len, outcomes, failures, ..Rows::default() })]);
    assert_eq!(reader.metadata().row_group(0).num_rows(), len as i64 - 2);
    let group = reader.get_row_group(1).unwrap();
    let row = group.get_row_iter(None).unwrap().nth(1).unwrap().unwrap().into_columns();
    assert_eq!(row[4], ("replicate".into(), Field::Long(last as i64)));
    assert_eq!(row[5], ("x0".into(), Field::Double(len as f64 - 1.0)));
    assert_eq!(row.last().unwrap().1, Field::Str("late".into()));
}

/// Two replicates of a test, a test with an estimate, a boolean and a method that always fails.
fn study() -> (Results, Rows) {
    let method = |method, term| {
        let label = Label::new(Some(method), term);
        Outcome { name: label.name().into(), label, ..Outcome::default() }
    };
    let (p, flag) = (vec![0.5, 0.01], vec![0.0, 1.0]);
    let outcomes = vec![
        Outcome {
            value: vec![2.0, NAN],
            fixed_truth: Some(1.0),
            p: p.clone(),
            flag: flag.clone(),
            ..method("a", Some("x"))
        },
        Outcome { p, flag: flag.clone(), ..method("b", None) },
        Outcome { name: "ok".into(), flag, ..Outcome::default() },
    ];
    let mut rows = Rows { len: 2, outcomes, ..Rows::default() };
    (0..2).for_each(|replicate| rows.fail(Some("c"), replicate, "no fit"));
    rows.warn(Some("a"), 1, "slow");
    rows.warn(None, 1, "ties");
    let summary = Summary::of(&rows);
    let cell = CellResults {
        levels: vec![json!(3)],
        figures: summary.outcomes().iter().flat_map(figures).collect(),
        by_method: summary.by_method(),
        ..CellResults::default()
    };
    let labels = summary.outcomes().iter().map(|o| (o.name().clone(), o.label().clone())).collect();
    (Results { grid_keys: vec!["p".into()], cells: vec![cell], labels, ..Results::default() }, rows)
}

#[test]
fn both_layouts_carry_p_values_and_the_messages_of_methods() {
    let (results, rows) = study();
    let written = |create: &dyn Fn(File) -> io::Result<Exporter>| {
        let file = NamedTempFile::new().unwrap();
        let mut exporter = create(file.reopen().unwrap()).unwrap();
        exporter.write(0, &rows).and_then(|()| exporter.finish()).unwrap();
        file
    };
    let mut columns = Columns::default();
    columns.observe(&rows);
    let wide =
        written(&|file| Exporter::create(ExportFormat::Csv, file, "", &results, columns.clone()));
    let expected = "\
        p,replicate,a_x,a_x.p,b,b.p,ok,error,warning\n\
        3,0,2.0,0.5,FALSE,0.5,FALSE,c: no fit,\n\
        3,1,,0.01,TRUE,0.01,TRUE,c: no fit,\"ties; a: slow\"\n";
    assert_eq!(std::fs::read_to_string(wide).unwrap(), expected);

    let long = |format| written(&|file| Exporter::create_long(format, file, "", &results));
    let expected = "\
        grid.p,replicate,method,term,estimate,se,lower,upper,p,truth,error,warning\n\
        3,0,a,x,2.0,,,,0.5,1.0,,\n\
        3,0,b,,,,,,0.5,,,\n\
        3,0,ok,,0.0,,,,,,,\n\
        3,0,c,,,,,,,,no fit,\n\
        3,1,a,x,,,,,0.01,1.0,,\"ties; slow\"\n\
        3,1,b,,,,,,0.01,,,ties\n\
        3,1,ok,,1.0,,,,,,,ties\n\
        3,1,c,,,,,,,,no fit,ties\n";
    assert_eq!(std::fs::read_to_string(long(ExportFormat::Csv)).unwrap(), expected);
    let reader = SerializedFileReader::new(long(ExportFormat::Parquet).into_file()).unwrap();
    let last = reader.into_iter().nth(7).unwrap().unwrap().into_columns();
    let texts = ["c", "no fit", "ties"].map(|text| Field::Str(text.into()));
    assert_eq!([2, 10, 11].map(|column| last[column].1.clone()), texts);
    assert_eq!(last[1].1, Field::Long(1));
}

#[test]
fn rows_that_do_not_fit_the_header_are_refused() {
    let (blocks, mut columns) = (blocks(), Columns::default());
    columns.observe(&blocks[0].1);
    let file = tempfile::tempfile().unwrap();
    let mut exporter = exporter(ExportFormat::Csv, file, columns);
    assert!(exporter.write(0, &blocks[0].1).is_ok());
    assert!(exporter.write(2, &blocks[0].1).is_err());
    assert!(exporter.write(1, &blocks[1].1).is_err());
    assert!(exporter.write(0, &Rows { len: 3, ..blocks[0].1.clone() }).is_err());
}
