use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

const CLEAN: &str = "dose,âge\n1,30.5\n2,-0.25\n4,1234.5\n";
const COLUMNS: [[f64; 3]; 2] = [[1.0, 2.0, 4.0], [30.5, -0.25, 1234.5]];

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Problem> {
    Table::read("table.csv", bytes.as_ref())
}

fn columns(bytes: impl AsRef<[u8]>) -> Result<Vec<Vec<f64>>, Problem> {
    let table = read(bytes)?;
    (0..table.width()).map(|index| table.column(index)).collect()
}

#[track_caller]
fn assert_clean(bytes: &[u8]) {
    let form = String::from_utf8_lossy(bytes);
    assert_eq!(columns(bytes).expect(&form), COLUMNS, "{form}");
    assert_eq!(read(bytes).unwrap().names().expect(&form), ["dose", "âge"], "{form}");
}

#[test]
fn encodings_give_the_same_table() {
    assert_clean(CLEAN.as_bytes());
    assert_clean(format!("\u{FEFF}{CLEAN}").as_bytes());
    assert_clean(&encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    for text in [CLEAN.to_owned(), format!("\u{FEFF}{}", CLEAN.replace(',', "\t"))] {
        assert_clean(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_clean(&text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
}

#[test]
fn other_code_pages_keep_their_numbers() {
    for (encoding, names) in
        [(encoding_rs::WINDOWS_1251, "доза,возраст"), (encoding_rs::SHIFT_JIS, "用量,年齢")]
    {
        let text = CLEAN.replace("dose,âge", names);
        assert_eq!(columns(encoding.encode(&text).0).unwrap(), COLUMNS);
    }
}

#[test]
fn saved_forms_give_the_same_table() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let forms: &[&str] = &[
        &CLEAN.replace('\n', "\r\n"),
        &CLEAN.replace('\n', "\r"),
        CLEAN.trim_end(),
        &CLEAN.replace('\n', "\n\n  \n,\n"),
        &CLEAN.replace('\n', ",,\n"),
        &CLEAN.replace(',', " ,\t"),
        &CLEAN.replace(',', ";"),
        &CLEAN.replace(',', "\t"),
        &european,
        &european.replace(';', "\t"),
        &european.replace("1234", "1.234"),
        &european.replace("1234", "1\u{A0}234"),
        &format!("sep=;\n{european}"),
        &format!("Doses, by age;\n{european}"),
        &format!("sep=,\n{CLEAN}"),
        &format!("Trial 7\n{CLEAN}"),
        &format!("2020 trial,\n,\n{CLEAN}"),
        &format!("Doses, by age\n\n{CLEAN}"),
        &format!("# Exported: 2020-03-05\n# By: me, myself\n{CLEAN}"),
        &format!("# {CLEAN}"),
        &format!("```csv\n{CLEAN}```\n"),
        &CLEAN.replace("-0.25", "\u{2212}2.5E-01").replace("1234.5", "\"1,234.50\""),
        "dose, \"âge\"\n\"1\",\"30,5\"\n\"2\",\"-0,25\"\n\"4\",\"1234,5\"\n",
        // A spreadsheet whose table starts at B3, with a note beside it.
        "Doses,,,\n,,,\n,dose,âge,\n,1,30.5,\n,2,-0.25,check\n,4,1234.5,\n",
        // R: write.csv, write.csv2 and write.table.
        "\"\",\"dose\",\"âge\"\n\"1\",1,30.5\n\"2\",2,-0.25\n\"3\",4,1234.5\n",
        "\"\";\"dose\";\"âge\"\n\"a\";1;30,5\n\"b\";2;-0,25\n\"c\";4;1234,5\n",
        "\"dose\",\"âge\"\n\"1\",1,30.5\n\"2\",2,-0.25\n\"3\",4,1234.5\n",
        // R: write.table as it is, with no quotes, with no row names, and with decimal commas.
        "\"dose\" \"âge\"\n\"1\" 1 30.5\n\"2\" 2 -0.25\n\"3\" 4 1234.5\n",
        "dose âge\n1 1 30.5\n2 2 -0.25\n3 4 1234.5\n",
        "dose âge\n7 1 30.5\n3 2 -0.25\n12 4 1234.5\n",
        "dose\tâge\na\t1\t30.5\nb\t2\t-0.25\nc\t4\t1234.5\n",
        "dose,âge\n1,1,30.5\n2,2,-0.25\n3,4,1234.5\n",
        &CLEAN.replace(',', " "),
        &european.replace(';', " "),
        "\"dose\" \"âge\"\n\"a \\\" b\" 1 30,5\n\"c, d\" 2 -0,25\n\"e\" 4 1234,5\n",
        // MASS::write.matrix, and numpy.savetxt.
        "   dose     âge\n   1.00   30.50\n   2.00   -0.25\n   4.00 1234.50\n",
        "# seed 7\n# dose âge\n1.0e+00 3.05e+01\n2.0e+00 -2.5e-01\n4.0e+00 1.2345e+03\n",
        // pandas: as it is, filtered, and saved a second time.
        ",dose,âge\n0,1,30.5\n1,2,-0.25\n2,4,1234.5\n",
        ",dose,âge\n7,1,30.5\n3,2,-0.25\n12,4,1234.5\n",
        ",Unnamed: 0,dose,âge\n0,0,1,30.5\n1,1,2,-0.25\n2,2,4,1234.5\n",
    ];
    for form in forms {
        assert_clean(form.as_bytes());
    }
}

#[test]
fn a_header_is_optional() {
    for form in [
        "1,30.5\n2,-0.25\n4,1234.5",
        "Doses;\n1;30,5\n2;-0,25\n4;1234,5",
        "# my three doses\n1 30.5\n2 -0.25\n4 1234.5",
        "# doses\n1 30.5\n2 -0.25\n4 1234.5",
    ] {
        assert_eq!(columns(form).unwrap(), COLUMNS);
        assert_eq!(read(form).unwrap().names(), None);
    }
    assert_eq!(columns("1,30\n2,0\n").unwrap(), [[1.0, 2.0], [30.0, 0.0]]);
}

#[test]
fn a_single_column_is_read_in_every_form() {
    for form in [
        "1.5\n3\n2.05\n",
        "x\n1.5\n\n3\n2.05\n",
        "Times, in seconds\nx\n1.5\n3\n2.05\n",
        "Times\n\"\"\nx\n1.5\n3\n2.05\n",
        "x\n1,5\n3\n2,05\n",
        "1,5\n3,0\n2,05\n",
        "x,\n1.5,\n3,\n2.05,\n",
        "x\n\"1,5\"\n3\n\"2,05\"\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",3\n\"3\",2.05\n",
        "\"x\"\n\"1\",1.5\n\"2\",3\n\"3\",2.05\n",
        "\"x\"\n\"1\" 1.5\n\"2\" 3\n\"3\" 2.05\n",
        "\"x\"\n\"a\" 1.5\n\"b\" 3\n\"c\" 2.05\n",
        "x\n1 1.5\n2 3\n3 2.05\n",
        "x\na 1.5\nb 3\nc 2.05\n",
        ",0\n0,1.5\n1,3.0\n2,2.05\n",
    ] {
        assert_eq!(columns(form).expect(form), [[1.5, 3.0, 2.05]], "{form}");
    }
}

#[test]
fn other_cells_settle_a_doubtful_mark() {
    assert_eq!(columns("a;b\n1.234;0,5").unwrap(), [[1234.0], [0.5]]);
    assert_eq!(columns("a;b\n1.234;0.5").unwrap(), [[1.234], [0.5]]);
    assert_eq!(columns("a;b\n1,234;5").unwrap(), [[1.234], [5.0]]);
    assert_eq!(columns("a,b\n1.234,5").unwrap(), [[1.234], [5.0]]);
}

#[test]
fn unused_columns_may_hold_anything() {
    let table =
        read("who;x;note\nLee, J.;1,5;\"two\nlines\"\nKim, A.;2,5\nRao, C.;4;NA\n").unwrap();
    assert_eq!((table.rows(), table.width()), (3, 3));
    assert_eq!(table.column(1).unwrap(), [1.5, 2.5, 4.0]);
    assert!(table.column(0).is_err() && table.column(3).is_err());
}

#[test]
fn a_title_is_told_from_a_first_row_that_lacks_its_number() {
    let titled = read("Report,\n,\nwho,x\nLee,1.5\nKim,2\n").unwrap();
    assert_eq!(titled.names().unwrap(), ["who", "x"]);
    assert_eq!(titled.column(1).unwrap(), [1.5, 2.0]);
    let problem = read("who,x\nLee,\nKim,2\n").unwrap().column(1).unwrap_err();
    assert_eq!(problem.message, "row 2, column \"x\" is empty");
}

#[test]
fn matrices_may_be_labelled() {
    for form in [
        "4,0.5\n0.5,9\n",
        "Covariance\n4;0,5\n0,5;9\n",
        "V1,V2\n4,0.5\n0.5,9\n",
        "\"\",\"V1\",\"V2\"\n\"1\",4,0.5\n\"2\",0.5,9\n",
        ",0,1\n0,4.0,0.5\n1,0.5,9.0\n",
        "0,1\n4.0,0.5\n0.5,9.0\n",
        "0,4.0,0.5\n1,0.5,9.0\n",
        ",1,2\n1,4,0.5\n2,0.5,9\n",
        "point,a,b\na,4,0.5\nb,0.5,9\n",
        "a,4,0.5\nb,0.5,9\n",
        "4.0 0.5\n0.5 9.0\n",
        "V1 V2\n1 4 0.5\n2 0.5 9\n",
    ] {
        let matrix = read(form).and_then(|table| table.matrix());
        assert_eq!(matrix.expect(form), [[4.0, 0.5], [0.5, 9.0]], "{form}");
    }
    let problem = read("4,0.5,1\n0.5,9,1\n").unwrap().matrix().unwrap_err();
    assert!(problem.to_string().contains("2 by 3, not square"), "{problem}");
}

#[test]
fn faults_and_doubts_are_named() {
    for (form, expected) in [
        ("", "is empty"),
        ("a,b\n", "no rows of numbers"),
        ("a b\nc d\n", "no rows of numbers"),
        ("a b c\n1 2 3\n4 5\n", "row 3 ends at column 2"),
        ("who x\nJo Lee 1\nKim 2\nRao 3\n", "ends at column"),
        ("x\n1 250\n2 500\n12 750\n", "a space after its thousands"),
        ("a, b\n1, 2\n3, 4, 5\n", "row 3 ends at column 3"),
        ("a\tb\n1\t2\n3\t\t4\n", "row 3 ends at column 3"),
        ("a,b\n1,5,2\n3,4,1\n", "row 2 ends at column 3"),
        ("x\n5%\n7%\n", "row 2 holds \"5%\", a percentage"),
        ("x\n5 %\n7 %\n", "row 2 holds \"5 %\", a percentage"),
        ("a,x\n1,$5.00\n2,$7.00\n", "\"$5.00\", an amount with a currency sign"),
        ("x;y\n5.00 €;-£7\n", "a currency sign"),
        ("x\n7\n(5)\n", "a number in brackets"),
        ("x\n70 kg\n80 kg\n", "a number with a unit"),
        (",x\n0,1\n1,2\nAll,3\n", "summarise"),
        ("PK\x03\x04", "workbook"),
        ("a,b\r\n\r\n1,2\r\n3,\r\n", "row 4, column \"b\" is empty"),
        ("a,b\nNA,NA\n3,4\n", "row 2, column \"a\" holds \"NA\", a missing value"),
        ("1,2\n#DIV/0!,4\n", "row 2, column 1 holds \"#DIV/0!\", a missing value"),
        ("a,b\nNA,\n3,4\n", "row 2, column \"a\""),
        ("a,note\n1,fine\n", "this column has no numbers"),
        ("NA\n1\n2\n", "row 1, column 1 holds \"NA\""),
        ("x\n\"\"\n1\n2\n", "row 2, column \"x\" is empty"),
        ("x\n<5\n7\n", "row 2, column \"x\" holds \"<5\""),
        ("x\nInf\n7\n", "not a finite number"),
        ("x\n7\n1e999\n", "not a finite number"),
        ("x\n7\n5%\n", "a percentage"),
        ("x\n7\n\x1B[2J\n", "\\u{1b}"),
        ("x\nabout 5\n7\n", "header is unclear"),
        ("dose,age\nmg,years\n1,2\n", "header is unclear"),
        ("l,2\n3,4\n5,6\n", "both numbers and the text \"l\""),
        ("0,1\n1.5,2.5\n", "the header that pandas writes"),
        ("x\n1,5\n2,25\n", "one number with a decimal comma, or two"),
        ("a;b\n1.234;5\n", "thousands separator"),
        ("a,b\n\"1,234\",5\n", "thousands separator"),
        ("a;b\n1,5;1\n2.5;1\n", "the other decimal mark"),
        ("a,b\n1,5,2\n3,4\n", "row 2 ends at column 3, but row 1 at column 2"),
        ("a,b,c\n1,2,3\n4,5\n", "row 3 ends at column 2"),
        ("a,b\n1,\"x\n2,y\n3,z\n", "never closed"),
        ("a,a\n1,2\n", "two columns are named \"a\""),
        ("a,,c\n1,2,3\n", "column 2 has numbers but no name"),
        ("who,x\nLee,1\nKim,2\nTotal,3\n", "summarise"),
    ] {
        let problem = columns(form).expect_err(form).to_string();
        assert!(problem.contains(expected) && problem.contains("table.csv"), "{form}: {problem}");
    }
}

#[test]
fn a_lone_name_above_row_labels_leaves_the_positions_as_they_are() {
    let table = read("x\n1\t1.5\n2\t3\n").unwrap();
    assert_eq!((table.names(), table.lone_name()), (None, Some("x")));
    assert_eq!(table.column(1).unwrap(), [1.5, 3.0]);
}

#[test]
fn a_last_row_that_may_be_a_total_is_read_and_pointed_out() {
    let notices = |form: &str| {
        let table = read(form).expect(form);
        assert_eq!(table.rows(), form.lines().count() - 1, "{form}");
        table.notices(&[table.width() - 1]).concat()
    };
    for (form, expected) in [
        ("who,x\nLee,1\nKim,2\nAll,1.5\n", "(row 4) is labelled \"All\""),
        (",x\na,1\nb,2\nall,3\n", "labelled"),
        ("id,who,x\n1,Lee,1\n2,Kim,5\n,Total,3\n", "labelled \"Total\""),
        ("x\n3\n1\n4\n8\n", "(row 5) is the sum"),
        ("who,x\nLee,3\nKim,1\nRao,4\n,8\n", "is the sum"),
        ("x\n3.33\n3.33\n3.33\n10.00\n", "is the sum"),
        ("x\n3.25\n-7.5\n1.125\n-3.125\n", "is the sum"),
    ] {
        assert!(notices(form).contains(expected), "{form}: {}", notices(form));
    }
    for data in [
        "x\n1\n2\n3\n",
        "x\n3\n1\n4\n9\n",
        "x\n0\n1\n0\n1\n",
        "x\n1\n-1\n1\n1\n",
        "type,x\nALL,1\nAML,5\nALL,2\n",
    ] {
        assert_eq!(notices(data), "", "{data}");
    }
    for form in ["1,5 2,5\n3,5 4,5\n", "price\n5,50 €\n7,25 €\n", "share\n5,5%\n7,25%\n"] {
        assert!(read(form).unwrap().notices(&[0])[0].contains("decimal marks"), "{form}");
    }
}

#[test]
fn a_variable_may_be_text_and_have_gaps() {
    let table = read("x,arm,y\n1,None,1\nNA,18-25,2\n,NA,b\n4,\"\",3\n").unwrap();
    let Variable::Numbers(x) = &*table.variable(0).unwrap() else { panic!() };
    assert_eq!(format!("{x:?}"), "[1.0, NaN, NaN, 4.0]");
    let texts = vec![Some("None".into()), Some("18-25".into()), None, None];
    assert_eq!(*table.variable(1).unwrap(), Variable::Texts(texts));
    assert_eq!(table.variable(2).unwrap_err().line, Some(4));
}

#[test]
fn a_file_is_parsed_once_while_any_copy_of_it_is_held() {
    let bytes = || b"once,twice\n1,x\n2,y\n".to_vec();
    let (ours, theirs) = (File::new(bytes()), File::new(bytes()));
    let column = |name, file, index| Table::of(name, file).unwrap().shared_column(index);
    let first = column("a.csv", &ours, 0).unwrap();
    assert!(Arc::ptr_eq(&first, &column("b.csv", &theirs, 0).unwrap()));
    assert_eq!(column("a.csv", &ours, 1).unwrap_err().file, "a.csv");
    assert_eq!(column("b.csv", &theirs, 1).unwrap_err().file, "b.csv");
    drop((ours, theirs));
    assert_eq!(Arc::strong_count(&first), 1);
}

#[test]
fn a_wide_row_above_many_short_ones_is_refused() {
    let text = format!("1{}\n{}", ",1".repeat(5_000), "1,2\n".repeat(5_000));
    assert!(read(text).unwrap_err().to_string().contains("more than"));
}

#[test]
fn any_text_gives_numbers_or_a_problem() {
    let pieces =
        [",", ",", ";", "\t", "\n", "\n", "\"", "0", "1", ".", "é", "NA", " ", "#", "sep="];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut tables = 0;
    for _ in 0..1_500 {
        let length = random.next_u32() % 24;
        let text: String =
            (0..length).map(|_| pieces[random.next_u32() as usize % pieces.len()]).collect();
        let Ok(table) = read(&text) else { continue };
        tables += 1;
        assert!(table.column(0).map_or(true, |column| column.len() == table.rows()), "{text:?}");
        assert!(table.notices(&[0]).len() <= 2);
        assert!(table.matrix().map_or(true, |rows| rows[0].len() == rows.len()), "{text:?}");
    }
    assert!(tables > 50);
}
