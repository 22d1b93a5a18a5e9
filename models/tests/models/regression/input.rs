//! What the keys mean, and how bad ones are refused.

use serde_json::{Value, json};

use super::experiment;
use crate::support::{cells, model};

fn data(keys: &str) -> Value {
    let model = model(&experiment(&format!("{keys}\nreplications = 2\nmethods = ['ols']")));
    model.data(&model.streams().checkpoint(0)).unwrap()
}

#[track_caller]
fn assert_refused(text: &str, line: usize, words: &str) {
    let problem = cells(text, &[]).err().unwrap_or_else(|| panic!("accepted:\n{text}"));
    assert!(problem.to_string().contains(words), "{problem}");
    assert_eq!(problem.line, Some(line), "{problem}");
}

#[test]
fn two_level_designs_are_in_standard_order() {
    let half = data("factors = 3\ngenerators = ['C = -A*B']\nintercept = false");
    assert_eq!(half["x"], json!([[-1., -1., -1.], [1., -1., 1.], [-1., 1., 1.], [1., 1., -1.]]));
    let wide = data("factors = 10\ngenerators = ['K=ABC', 'J=ABD', 'H=ACD', 'G=BCD', 'F=ABCD']");
    assert_eq!(
        wide["terms"],
        json!(["intercept", "A", "B", "C", "D", "E", "F", "G", "H", "J", "K"])
    );
}

#[test]
fn terms_are_named_and_ordered() {
    let design = "design = { x = [1, 2, 4, 1, 2, 4, 8], 'y z' = [1, 1, 1, 2, 3, 5, 4] }";
    let quadratic = data(&format!("{design}\nterms = 'quadratic'"));
    assert_eq!(quadratic["terms"], json!(["intercept", "x", "y z", "x:y z", "x^2", "y z^2"]));
    assert_eq!(quadratic["x"][5], json!([1., 4., 5., 20., 16., 25.]));
    let listed = data(&format!("{design}\nterms = ['log( x )', 'sqrt(x) : y z^2', 'x^-1']"));
    assert_eq!(listed["terms"], json!(["intercept", "log(x)", "sqrt(x):y z^2", "x^-1"]));
    assert_eq!(listed["x"][5], json!([1., libm::log(4.0), 50., 0.25]));
}

#[test]
fn identity_follows_values_and_not_their_spelling() {
    let files = [
        ("d.csv", "A,B\n-1,-1\n1,-1\n-1,1\n1,1\n"),
        ("c.csv", "4,2,2,2\n2,4,2,2\n2,2,4,2\n2,2,2,4\n"),
    ];
    let id = |keys: &str| {
        cells(&experiment(&format!("replications = 9\n{keys}")), &files).unwrap()[0].id
    };
    let plain = id("factors = 2");
    for same in [
        "design = 'd.csv'",
        "design = { A = [-1, 1, -1, 1], B = [-1.0, -1, 1, 1] }",
        "factors = 2\nrho = 0.0\nsd = [1, 1, 1, 1]\nbeta = 1\ncorrelation = 'ar1'\nshape = 2",
        "factors = 2\nterms = ['A', 'B']\nmisfit = 'A:B'\nmisfit_size = 0\nmethods = ['ols', 'egls']",
    ] {
        assert_eq!(id(same), plain, "{same}");
    }
    assert_eq!(id("factors = 2\ncovariance = 'c.csv'"), id("factors = 2\nsd = 2\nrho = 0.5"));
    let changes = [
        "",
        "rho = 0.1",
        "rho = 0.1\ncorrelation = 'ar1'",
        "sd = 2",
        "beta = 2",
        "intercept = false",
        "misfit = 'A:B'\nmisfit_size = 1",
        "errors = 'lognormal'",
        "errors = 'lognormal'\nshape = 2",
        "methods = ['ols']",
        "tests = ['rao']",
        "intervals = false",
        "terms = ['B', 'A']",
    ];
    let ids: std::collections::HashSet<_> =
        changes.iter().map(|c| id(&format!("factors = 2\n{c}"))).collect();
    assert_eq!(ids.len(), changes.len());
}

#[test]
fn what_a_cell_cannot_support_is_left_out_with_a_notice() {
    let cells = cells(&experiment("factors = 2\n[grid]\nreplications = [4, 5]"), &[]).unwrap();
    assert!(cells[0].notices[0].contains("m = 4 replications of n = 4 points"));
    assert!(cells[1].notices.is_empty());
    let nothing_left =
        model(&experiment("factors = 2\nmethods = 'egls'\n[grid]\nreplications = [1, 5]"));
    assert!(crate::support::rows(&*nothing_left, 0..9).outcomes.is_empty());
}

#[test]
fn bad_designs_and_terms_are_refused_at_their_line() {
    let x = "design = { x = [0, 1, 2, 3] }";
    for (at_fault, others, words) in [
        (
            "terms = 'interactions'",
            "factors = 4\ngenerators = ['D=ABC']",
            "`B:C` is aliased with `A:D`",
        ),
        ("terms = 'quadratic'", "factors = 3", "`A^2` is aliased with `intercept`"),
        (
            "design = { a = [1, 2, 4, 7], b = [3, 5, 9, 15] }",
            "",
            "`b` is aliased with a combination of `intercept`, `a`",
        ),
        ("design = { a = [0, 0, 0] }", "", "`a` is 0 at every point"),
        ("design = { a = [1, 2], b = [1] }", "", "`b` has 1 values, but `a` has 2"),
        ("design = { a = [] }", "", "n = 0 points"),
        ("design = { a = [1, nan] }", "", "a finite number"),
        ("design = { a = [1, 1e200] }", "", "other units"),
        ("design = { intercept = [1, 2] }", "", "two outcomes would be called `ols_intercept`"),
        ("factors = 2", x, "both describe the design"),
        ("factors = 10", "", "n = 1024 points, and the limit is 512"),
        ("generators = ['D=ABI']", "factors = 9", "names I, which is no factor"),
        ("generators = ['C=AC']", "factors = 3", "names C twice"),
        ("generators = ['C=AB', 'C=A']", "factors = 3", "two generators define C"),
        ("generators = ['A=B', 'B=A']", "factors = 2", "B is used before it is defined"),
        ("generators = ['é']", "factors = 3", "give generators such as"),
        ("terms = ['log(x)']", x, "not a finite number in row 1"),
        ("terms = ['x', 'xx^2']", x, "did you mean `x`"),
        ("terms = 'cubic'", x, "or a list of terms"),
        ("terms = []", "factors = 1\nintercept = false", "no terms"),
        ("beta = [1, 2]", "factors = 2", "Q = 3 terms (intercept, A, B)"),
        ("misfit = 'B:A'", "factors = 3\nterms = 'interactions'", "is a term of the fitted model"),
        ("misfit_size = 1", "factors = 2", "has no `misfit`"),
    ] {
        assert_refused(&experiment(&format!("{at_fault}\n{others}\nreplications = 40")), 5, words);
    }
}

#[test]
fn bad_errors_are_refused_at_their_line() {
    for (at_fault, words) in [
        ("sd = [1, 2]", "n = 3 design points"),
        ("sd = [1, 0, 1]", "above 0"),
        ("sd = inf", "a finite number"),
        ("sd = 1e-200", "from 1e-50 to 1e50"),
        ("rho = 1", "not positive definite"),
        ("rho = -0.5", "-1/(n - 1) = -0.5000"),
        ("shape = 0", "from 0.000001 to 18"),
        ("rho = 0\ncovariance = [[1]]", "both describe the errors"),
        ("covariance = [[1, 0], [0, 1]]", "has 2 rows"),
        ("covariance = [[1, 0, 0], [0, 1], [0, 0, 1]]", "row 2 of the covariance has 2 entries"),
        (
            "covariance = [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]",
            "not symmetric: row 2, column 1 is 0.5",
        ),
        (
            "covariance = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]",
            "not positive definite, from its first 2",
        ),
        ("covariance = [[1, 0, 0], [0, -1, 0], [0, 0, 1]]", "the variance in row 2 is -1.0"),
    ] {
        let keys = format!("{at_fault}\ndesign = {{ x = [1, 2, 4] }}\nreplications = 9");
        assert_refused(&experiment(&keys), 5, words);
    }
}

#[test]
fn failed_conditions_are_explained_in_n_q_and_m() {
    let lonely = "design = { x = [0, 0, 0, 1] }\nreplications = 9";
    for (keys, words) in [
        ("replications = 8\nfactors = 3", "`egls` needs m > n"),
        ("replications = 1\nfactors = 3\nmethods = ['ols']", "`ols` needs m >= 2"),
        (
            "replications = 9\nfactors = 3\nmethods = ['egls_jackknife']",
            "`replications = 10` or more",
        ),
        ("replications = 1_000_000\nfactors = 3", "`replications = 131072` or fewer"),
        (
            "tests = ['rao']\nfactors = 1\nreplications = 9",
            "needs n > Q, but n = 2 points fit Q = 2",
        ),
        (&format!("tests = ['cv_ols']\n{lonely}"), "loses it without row 4"),
        (&format!("methods = []\n{lonely}"), "nothing to compute"),
        (&format!("methods = ['ols', 'OLS']\n{lonely}"), "twice"),
    ] {
        assert_refused(&experiment(keys), 5, words);
    }
}

#[test]
fn congruential_generators_refuse_what_they_cannot_serve() {
    let model =
        "[model]\nkind = 'regression'\nfactors = 2\nreplications = 5\n[grid]\nrho = [0, 0.5]";
    let text = |settings: &str| format!("{settings}\n{model}");
    // (2^31 - 2) / 20 draws, rounded down.
    assert!(cells(&text("generator = 'minstd'\nseed = 1\nreplicates = 107374182"), &[]).is_ok());
    for (settings, words) in [
        ("generator = 'minstd'\nseed = 1\nreplicates = 107374183", "at most L = 107,374,182"),
        ("seed = 2\ngenerator = 'cyber205'\nreplicates = 1", "an odd seed"),
        ("seed = 2147483647\ngenerator = 'minstd'\nreplicates = 1", "from 1 to 2,147,483,646"),
        ("common_random_numbers = false\ngenerator = 'minstd'\nseed = 1\nreplicates = 1", "2^40"),
    ] {
        assert_refused(&text(settings), 1, words);
    }
}
