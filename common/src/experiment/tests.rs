use serde_json::json;

use super::*;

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
