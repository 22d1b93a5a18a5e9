use replicarlo_common::experiment::Source;

use super::*;

const PYTHON: &str = "[model]\nkind = 'python'\nscript = 'model.py'\n";

fn prepare(text: &str, files: &[(&str, &str)], cell: usize) -> Result<(Hash, Script), Problem> {
    let mut source = Source::from_text("study.toml", &format!("replicates = 1\nseed = 1\n{text}"));
    for (path, content) in [("model.py", "code")].iter().chain(files) {
        source.files.insert((*path).into(), File::new(content.as_bytes().into()));
    }
    Script::prepare(&Experiment::parse(source)?, cell).map(|script| (script.id, script))
}

fn places(text: &str, files: &[(&str, &str)]) -> Vec<String> {
    prepare(text, files, 0).unwrap().1.program.files.into_keys().collect()
}

#[test]
fn identity_follows_contents_and_not_spelling() {
    let id = |text: &str, files: &[(&str, &str)]| prepare(text, files, 0).unwrap().0;
    let with = |more: &str| id(&format!("{PYTHON}{more}"), &[("data", "1")]);
    let base = with("[parameters]\na = 1\nb = 2");
    assert_eq!(base, with("function = 'simulate'\n[parameters]\nb = 2\n[grid]\na = [1, 5]"));
    let moved = "[model]\nkind = 'python'\nscript = 'x/m.py'\n[parameters]\na = 1\nb = 2";
    assert_eq!(base, id(moved, &[("x/m.py", "code")]));
    assert_ne!(base, id(moved, &[("x/m.py", "edited")]));
    assert_ne!(base, with("[parameters]\na = 1.0\nb = 2"));
    for key in ["function = 'other'", "timeout = 5", "files = ['data']"] {
        assert_ne!(base, with(&format!("{key}\n[parameters]\na = 1\nb = 2")), "{key}");
    }
    let shipping = format!("{PYTHON}files = ['data']");
    assert_ne!(id(&shipping, &[("data", "1")]), id(&shipping, &[("data", "2")]));
    let r =
        |mode| id(&format!("[model]\nkind = 'r'\nscript = 'model.py'\nstreams = '{mode}'"), &[]);
    assert_ne!(r("future"), r("doRNG"));
}

#[test]
fn grid_keys_are_parameters_unless_they_choose_the_model() {
    let text = format!("{PYTHON}[grid]\nfunction = ['f', 'g']\ntimeout = [3]\nfiles = [4]");
    let (_, script) = prepare(&text, &[], 1).unwrap();
    assert_eq!(script.program.words, ["model.py", "g"]);
    assert_eq!(script.parameters, [("files".into(), "4".into()), ("timeout".into(), "3".into())]);
    assert_eq!(script.timeout, None);
}

#[test]
fn parameters_are_written_in_the_scripts_language() {
    let values = "[parameters]\na = [1, 2.5, -inf]\nb = { x = [true, 'é\"'], y = [] }";
    let written = |model: &str| {
        let (_, script) = prepare(&format!("{model}{values}"), &[], 0).unwrap();
        script.parameters.into_iter().map(|(_, value)| value).collect::<Vec<_>>()
    };
    assert_eq!(written(PYTHON), ["[1,2.5,-Infinity]", r#"{"x":[true,"é\""],"y":[]}"#]);
    assert_eq!(
        written(&PYTHON.replace("python", "r")),
        ["c(1.0,2.5,-Inf)", r#"list("x"=list(TRUE,"\U{e9}\""),"y"=list())"#]
    );
}

#[test]
fn files_stand_beside_the_script() {
    let files = [("../m/a.py", ""), ("../m/b.csv", ""), ("./d/c", ""), ("./d/e/f", "")];
    let text = "[model]\nkind = 'python'\nscript = '../m/a.py'\nfiles = ['../m/b.csv', './d/']";
    assert_eq!(places(text, &files), ["a.py", "b.csv", "d/c", "d/e/f"]);
    let text = "[model]\nkind = 'command'\ncommand = ['run', '--fast', 'model.py']";
    assert_eq!(places(text, &[("run", "")]), ["model.py", "run"]);
    assert_eq!(prepare(text, &[("run", "")], 0).unwrap().1.program.words[0], "./run");
}

#[test]
fn no_path_escapes_the_working_directory() {
    let cases = [("../x", "../x"), ("/x", "/x"), ("a/../../x", "a/../../x"), ("d", "d/../../x")];
    for (named, shipped) in cases {
        let text = format!("{PYTHON}files = ['{named}']");
        let problem = prepare(&text, &[(shipped, "")], 0).unwrap_err();
        assert!(problem.message.contains("outside the experiment's folder"), "{problem}");
    }
}

#[test]
fn bad_keys_are_explained() {
    let cases = [
        (format!("{PYTHON}n = 30"), "go under [parameters]"),
        (format!("{PYTHON}streams = 'future'"), "unknown key `streams`"),
        (format!("{PYTHON}timeout = 0"), "a number above 0"),
        (format!("{PYTHON}files = ['absent']"), "which is missing"),
        (format!("{PYTHON}files = ['model.py/x']"), "would both be `model.py`"),
        (format!("generator = 'minstd'\n{PYTHON}"), "for built-in models"),
        ("[model]\nkind = 'r'".into(), "script = \"model.R\""),
        ("[model]\nkind = 'command'\ncommand = 'julia model.jl'".into(), "as a list"),
        ("[model]\nkind = 'command'\ncommand = ['./absent']".into(), "which is missing"),
    ];
    for (text, expected) in cases {
        let problem = prepare(&text, &[("model.py/x", "")], 0).unwrap_err().to_string();
        assert!(problem.contains(expected), "{problem}");
    }
}
