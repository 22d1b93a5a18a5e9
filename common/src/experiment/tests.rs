use serde_json::json;

use super::*;
use crate::limits;

const MODEL: &str = "[model]\nkind = \"regression\"\n";

fn parse(text: &str) -> Result<Experiment, Problem> {
    Experiment::parse(Source::from_text("dir/study.toml", text))
}

#[test]
fn cells_are_the_product_with_the_last_key_fastest() {
    let grid = "rho = 0.1\n[grid]\nz = [1, 2]\nrho = [0.0, 0.5, 0.9]";
    let experiment = parse(&format!("replicates = 5\nseed = 1\n{MODEL}{grid}")).unwrap();
    assert_eq!(experiment.cells(), 6);
    assert_eq!(experiment.settings().name, "study");
    let levels = |cell| experiment.levels(cell).iter().map(|f| f.level()).collect::<Vec<_>>();
    assert_eq!(levels(1), [json!(1), json!(0.5)]);
    assert_eq!(levels(3), [json!(2), json!(0)]);
    assert_eq!(experiment.model(2).get("rho").unwrap().number(), Ok(0.9));
}

#[test]
fn numbers_and_choices_are_read_however_they_are_typed() {
    let top = "\u{feff}replicates = 1e6\r\nseed = 18446744073709551615\r\ngenerator = 'MinStd'\r\n";
    let settings = parse(&format!("{top}{MODEL}")).unwrap().settings;
    assert_eq!((settings.replicates, settings.seed), (1_000_000, u64::MAX));
    assert_eq!(settings.generator, replicarlo_numerics::stream::Generator::Minstd);
}

#[test]
fn faults_name_their_line_and_remedy() {
    let cases = [
        ("replicats = 5\nseed = 1\n", "", 1, "did you mean `replicates`"),
        ("seed = 1\nreplicates = 1.5\n", "", 2, "whole number from 1"),
        ("seed = -1\nreplicates = 1\n", "", 1, "whole number from 0"),
        ("seed = 1\nreplicates = 2\nalpha = nan\n", "", 3, "finite"),
        ("seed = 1\nreplicates = 2\nalpha = 5\n", "", 3, "between 0 and 1"),
        ("seed = 1\nreplicates = \n", "", 2, "key = value"),
        ("replicates = 2\n", "", 1, "seed = 1"),
        ("seed = 1\nreplicates = 2\n", "[grid]\nrho = []", 6, "list of levels"),
        ("seed = 1\nreplicates = 2\n", "[grid]\nrho = [0,\n0.0]", 7, "remove one"),
        ("seed = 1\nreplicates = 2\n", "[summary]\nalpha = 0.1", 6, "top of the file"),
        ("seed = 1\nreplicates = 2\n", "[stop]\nmeasure = 'quantile_0.9'", 6, "[summary]"),
    ];
    for (top, rest, line, remedy) in cases {
        let problem = parse(&format!("{top}{MODEL}{rest}")).unwrap_err();
        assert_eq!(problem.line, Some(line), "{problem}");
        assert!(problem.remedy.contains(remedy), "{problem}");
    }
}

#[test]
fn a_vast_grid_is_refused_without_being_built() {
    let axes: String = (0..70).map(|key| format!("k{key} = [1, 2]\n")).collect();
    let problem = parse(&format!("seed = 1\nreplicates = 2\n{MODEL}[grid]\n{axes}")).unwrap_err();
    assert!(problem.message.contains("1,000,000 cells"), "{problem}");
}

#[test]
fn named_files_travel_and_others_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "e.toml",
        &format!(
            "{MODEL}design = 'x.csv'\nnote = 'other.csv'\n[grid]\ncovariance = ['a.csv', 'gone']"
        ),
    );
    for name in ["x.csv", "a.csv", "other.csv"] {
        write(name, name);
    }
    let source =
        Source::read_with(&folder.path().join("e.toml"), |_, key, _| key != "note").unwrap();
    assert_eq!(source.files.keys().collect::<Vec<_>>(), ["a.csv", "x.csv"]);
    assert_eq!(source.files["x.csv"].bytes(), b"x.csv");
}

#[test]
fn files_that_are_too_large_together_are_told_the_whole_limit() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::fs::write(path("e.toml"), format!("{MODEL}design = 'x.csv'\ncovariance = 'v.csv'"))
        .unwrap();
    // They are sparse, and the second is refused unread.
    for (name, bytes) in [("x.csv", 2 << 20), ("v.csv", limits::FILES_BYTES as u64 - 1)] {
        std::fs::File::create(path(name)).unwrap().set_len(bytes).unwrap();
    }
    let problem = Source::read_with(&path("e.toml"), |_, _, _| true).unwrap_err();
    assert_eq!(problem.line, Some(4));
    assert!(
        problem.message.contains("1,024 MiB") && problem.remedy.contains("smaller"),
        "{problem}"
    );
}

fn with_cells(top: &str, rest: &str, csv: &str) -> Result<Experiment, Problem> {
    let mut source =
        Source::from_text("e.toml", &format!("replicates = 5\nseed = 1\n{top}\n{MODEL}{rest}"));
    source.files.insert("cells.csv".into(), File::new(csv.into()));
    Experiment::parse(source)
}

fn all_levels(experiment: &Experiment) -> serde_json::Value {
    let levels = |cell| experiment.levels(cell).into_iter().map(Field::level).collect::<Vec<_>>();
    (0..experiment.cells()).map(levels).collect()
}

const FROM_FILE: &str = "cells = 'cells.csv'";
const LISTED: &str = "[[cells]]\nn = 10\nfit = 'a, b'\nfast = true\nw = 0.5\n\
                      [[cells]]\nw = 1\nfast = false\nfit = 'None'\nn = 50\n";
const GRID: &str = "[grid]\nrho = [0, 0.5]\n";

#[test]
fn listed_cells_are_crossed_with_the_grid_however_they_are_saved() {
    let expected = json!([
        [10, "a, b", true, 0.5, 0],
        [10, "a, b", true, 0.5, 0.5],
        [50, "None", false, 1, 0],
        [50, "None", false, 1, 0.5],
    ]);
    let inline = with_cells("", &format!("{GRID}{LISTED}"), "").unwrap();
    assert_eq!(inline.grid_keys(), ["n", "fit", "fast", "w", "rho"]);
    assert_eq!(all_levels(&inline), expected);
    for csv in [
        "n,fit,fast,w\n10,\"a, b\",True,0.5\n50,None,False,1\n",
        "\"\",\"n\",\"fit\",\"fast\",\"w\"\n\"1\",10,\"a, b\",TRUE,0.5\n\"2\",50,\"None\",FALSE,1\n",
        "\u{feff}n;fit;fast;w;\r\n10;a, b;TRUE;0,5;\r\n\r\n50;None;FALSE;1;\r\n",
    ] {
        assert_eq!(all_levels(&with_cells(FROM_FILE, GRID, csv).unwrap()), expected, "{csv}");
    }
    let texts = with_cells(FROM_FILE, "", "errors\nnormal\nlognormal\n").unwrap();
    assert_eq!(all_levels(&texts), json!([["normal"], ["lognormal"]]));
}

#[test]
fn faulty_listed_cells_name_their_place() {
    for (top, rest, csv, expected) in [
        (
            "",
            "[[cells]]\nn = 1\np = 2\n[[cells]]\nn = 2",
            "",
            "e.toml, line 9: this cell lacks `p`",
        ),
        ("", "[[cells]]\nn = 1\n[[cells]]\nn = 2\np = 2", "", "e.toml, line 10: this cell has `p`"),
        ("", "[[cells]]\nn = 1\n[[cells]]\nn = 1.0", "", "line 8: this cell is listed twice"),
        ("", "[[cells]]\nn = 1\n[grid]\nn = [2]", "", "line 9: `n` is both in the listed cells"),
        ("", "[[cells]]\nkind = 'r'", "", "line 7: `kind` cannot vary"),
        ("", "[cells]\nn = 1", "", "in double brackets"),
        ("", "[[cells]]", "", "the cells have no keys"),
        ("cells = []", "", "", "line 3: `cells` cannot be []"),
        ("cells = 'gone.csv'", "", "", "line 3: `cells` names the file `gone.csv`"),
        (FROM_FILE, "", "n,p\n1,2\n3\n", "cells.csv, line 3: row 3, column \"p\" is empty"),
        (FROM_FILE, "", "n,p\n1,2\n3,NA\n", "line 3: row 3, column \"p\" is a missing value"),
        (FROM_FILE, "", "n,p\n1,2\n3,4,5\n", "line 3: row 3 has a value in column 3"),
        (
            FROM_FILE,
            "",
            "n,p\n1,2\n3,4\n1,2.0\n",
            "line 4: this cell is listed twice; it is also on line 2",
        ),
        (FROM_FILE, "", "1,2\n3,4\n", "line 1: the number \"1\" stands where a key should"),
        (FROM_FILE, "", "n,n\n3,4\n", "line 1: two columns are named"),
        (FROM_FILE, "", "n,p\n", "cells.csv: the file lists no cells"),
    ] {
        let problem = with_cells(top, rest, csv).unwrap_err().to_string();
        assert!(problem.contains(expected), "{problem}");
    }
}

#[test]
fn the_files_that_listed_cells_name_travel() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("e.toml", &format!("{FROM_FILE}\n{MODEL}"));
    write("cells.csv", "design,note\na.csv,b.csv\n");
    write("a.csv", "");
    write("b.csv", "");
    let source = Source::read_with(&folder.path().join("e.toml"), |_, key, _| key == "design");
    assert_eq!(source.unwrap().files.keys().collect::<Vec<_>>(), ["a.csv", "cells.csv"]);
}

#[test]
fn cells_are_chosen_by_their_levels() {
    let experiment = with_cells("", &format!("{GRID}b = [[1, 2.5]]\n{LISTED}"), "").unwrap();
    let choose = |choices: &[&str]| experiment.choose_cells(choices).map_err(|e| e.to_string());
    for (choices, expected) in [
        (&["n=50,rho=0"][..], &[2][..]),
        (&[" rho = 0.50 , fast = TRUE"], &[1]),
        (&["fit='a, b',b=[1.0, 2.5]"], &[0, 1]),
        (&["n=10,n=5e1,rho=0"], &[0, 2]),
        (&["3", "fit=None,rho=0"], &[2, 3]),
        (&[], &[0, 1, 2, 3]),
    ] {
        assert_eq!(choose(choices).unwrap(), expected, "{choices:?}");
    }
    for (choice, expected) in [
        ("roh=0", "did you mean `rho`?"),
        ("n=20", "the levels of `n` are 10, 50"),
        ("n=10,w=1", "no cell has all of"),
        ("4", "from 0 to 3"),
        ("n", "as in `n=50,rho=0`"),
    ] {
        assert!(choose(&[choice]).unwrap_err().contains(expected), "{:?}", choose(&[choice]));
    }
}

#[test]
fn the_summary_asks_for_measures_in_the_order_reported() {
    let summary = "[summary]\nmeasures = ['mae', 'RMSE', 'bias']\nalphas = [0.1, 0.01]\n\
                   [stop]\noutcome = 'x'\nmeasure = 'median_bias'\nmcse = 1";
    let asked = with_cells("", summary, "").unwrap().settings.asked;
    let names: Vec<_> = asked.measures().iter().map(ToString::to_string).collect();
    assert_eq!(names, ["rate_0.01", "rate_0.1", "rmse", "median_bias", "mae"]);
    for (key, expected) in [
        ("measures = ['rsme']", "did you mean \"rmse\""),
        ("measures = ['rate_5']", "cannot be \"rate_5\""),
        ("measures = ['mse_ratio']", "`reference = \"ols\"`"),
        ("alphas = [5]", "between 0 and 1"),
    ] {
        let problem = with_cells("", &format!("[summary]\n{key}"), "").unwrap_err();
        assert!(problem.line == Some(7) && problem.to_string().contains(expected), "{problem}");
    }
}
