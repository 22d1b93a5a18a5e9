//! Every mistake is refused before any work, at its place and with a remedy.

use replicarlo_common::{Problem, limits};

use crate::support::{prepare, try_cell};

const ABOVE: &str = "[parameters]\nn = 6\nbeta = 0.5\n[data]\nx = 'rnorm(n)'\nX = 'matrix(x, 3)'\n";

fn refusal(expression: &str) -> Problem {
    let text = format!("{ABOVE}y = {expression:?}\nlater = 1\n[methods]\nm = 'mean(x)'");
    try_cell(&text).err().unwrap_or_else(|| panic!("{expression:.200} is accepted"))
}

/// The expression, the part that is marked, and what the problem says.
const MISTAKES: &[(&str, &str, &str)] = &[
    ("1 + bta * x", "bta", "did you mean `beta`"),
    ("rnrom(n)", "rnrom", "did you mean `rnorm`"),
    ("x + later", "later", "not yet defined"),
    ("mean", "mean", "is a function"),
    ("2 * (x + rnorm(4))", "x + rnorm(4)", "the lengths 4 and 6 do not fit"),
    ("X + t(X)", "X + t(X)", "a 3 by 2 matrix does not fit a 2 by 3 matrix"),
    ("X %*% x", "X %*% x", "cannot multiply"),
    ("rnorm(n, sdd = 2)", "sdd = 2", "did you mean `sd`"),
    ("rnorm(n, 0, 1, 2)", "2", "too many arguments"),
    ("rnorm(n, sd = 1, sd = 2)", "sd = 2", "twice"),
    ("rbeta(n, sh = 1)", "sh = 1", "could be `shape1` or `shape2`"),
    ("rt(n)", "rt(n)", "needs the argument `df`"),
    ("rt(n, 5, ncp = 1)", "ncp = 1", "kind = \"r\""),
    ("rnorm(n, x, -1)", "rnorm(n, x, -1)", "cannot draw with sd = -1"),
    ("rbinom(n, 1, c(0.5, 1.5))", "rbinom(n, 1, c(0.5, 1.5))", "prob = 1.5"),
    ("rnorm(3, x)", "x", "the lengths 6 and 3 do not fit"),
    ("rnorm(rpois(1, 5))", "rpois(1, 5)", "is random"),
    ("rnorm(-1)", "-1", "no count"),
    ("rgamma(n, 1, rate = 2, scale = 3)", "scale = 3", "both"),
    ("sample(x, 7)", "7", "replace = TRUE"),
    ("sample(3, prob = c(1, 0, 1))", "prob = c(1, 0, 1)", "weights"),
    ("mvrnorm(n, c(0, 0), toeplitz(c(1, 2)))", "toeplitz(c(1, 2))", "no covariance matrix"),
    ("sum(x, na.mr = TRUE)", "na.mr = TRUE", "did you mean `na.rm`"),
    ("mean(x, x)", "x", "a single value"),
    ("if (x[1] > 0) 1 else 2", "x[1] > 0", "ifelse()"),
    ("ifelse(x[1] > 0, x, 0)", "x", "would keep only"),
    ("x > 0 && x < 1", "x > 0", "write `&`"),
    ("switch('c', a = 1, b = 2)", "'c'", "has nothing"),
    ("x[7]", "7", "beyond the end"),
    ("x[c(-1, 2)]", "c(-1, 2)", "mixes"),
    ("x[1, 2]", "x[1, 2]", "2 indices"),
    ("c(one = 1)['on']", "'on'", "did you mean 'one'"),
    ("x[x > 0] + x", "x[x > 0] + x", "same condition"),
    ("cumsum(x[x > 0])", "x[x > 0]", "reductions and tests"),
    ("factor(x > 0)", "x > 0", "is random"),
    ("x$p", "x", "a test"),
    ("t.test(x)$p.val", "t.test(x)$p.val", "did you mean `p.value`"),
    ("exp('a')", "'a'", "must be numbers"),
    ("c(1, , 2)", ",", "empty"),
    ("y ~ x", "y ~ x", "inside the fit"),
    ("sapply(x, abs)", "sapply", "kind = \"r\""),
    ("for (i in 1:3) i", "for", "loops"),
    ("function(z) z", "function", "kind = \"r\""),
    ("z <- 1", "<-", "assignments"),
    ("x<-1", "<-", "assignments"),
    ("x %in% 1", "%in%", "kind = \"r\""),
    ("MASS::mvrnorm(1)", "::", "name alone"),
    ("0 < x < 1", "<", "cannot be chained"),
    ("2x", "2x", "not a number"),
    ("2 (x)", "2", "to multiply"),
    ("x y", "y", "needs an operator"),
    ("(x + 1", " ", "needs `)`"),
    ("", " ", "needs a value"),
    ("x\n+ 1", "+", "new statement"),
    ("'é' == 'open", "'open", "never closed"),
    ("x − 1", "−", "ASCII"),
    ("rnorm(1e9)", "1e9", "the limit is 2,000,000"),
    ("1:1e300", "1:1e300", "the limit is"),
    ("diag(1e6)", "diag(1e6)", "the limit is"),
];

#[test]
fn a_mistake_is_marked_and_explained() {
    for (expression, place, words) in MISTAKES {
        let problem = refusal(expression);
        let shown = problem.to_string();
        assert!(shown.contains(words) && problem.line == Some(11), "{expression}: {shown}");
        let [.., text, marks] = shown.lines().collect::<Vec<_>>()[..] else { panic!("{shown}") };
        let under = text.chars().chain([' ']).zip(marks.chars()).filter(|(_, mark)| *mark == '^');
        assert_eq!(under.map(|(c, _)| c).collect::<String>(), *place, "{shown}");
    }
}

#[test]
fn size_and_depth_are_bounded() {
    let too_deep = limits::EXPRESSION_DEPTH + 1;
    let nested =
        |open: &str, close: &str, depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    for (open, close) in [("(", ")"), ("-", ""), ("", "+x"), ("x^", ""), ("abs(", ")"), ("", "[]")]
    {
        assert!(refusal(&nested(open, close, too_deep)).message.contains("deep"));
        assert!(refusal(&nested(open, close, 3_000)).message.contains("deep"));
    }
    // Each of these asks for its argument twice, and must fit a test thread's stack.
    for (open, close) in
        [("seq(", ")"), ("rnorm(", ")"), ("n[[length(", ")^0]]"), ("fitted(lm(abs(x) ~ ", "))")]
    {
        let deepest = (1..too_deep).rev().map(|depth| nested(open, close, depth));
        let mut cells = deepest.map(|y| try_cell(&format!("{ABOVE}[methods]\ny = '{y}'")));
        assert!(cells.any(|cell| cell.is_ok()), "{open}");
    }
    assert!(refusal(&" ".repeat(limits::EXPRESSION_BYTES + 1)).message.contains("longer than"));

    let problem = |sections: &str| try_cell(sections).err().unwrap().message;
    let many = |count: usize, expression: &str| {
        let entries: String = (0..count).map(|i| format!("v{i} = '{expression}'\n")).collect();
        problem(&format!("[data]\n{entries}[methods]\nm = 1"))
    };
    assert!(many(20, "rnorm(1e6)").contains("numbers at once"));
    assert!(many(limits::FORMULA_ENTRIES + 1, "1").contains("entries"));
    assert!(many(limits::FORMULA_DRAWING_CALLS + 1, "rexp(1)").contains("calls draw"));
    assert!(many(1, "diag(1400) %*% diag(1400)").contains("steps"));
    assert!(many(5, "sum(matrix(rexp(1), 1400, 1400) %*% diag(1400))").contains("could take"));
}

#[test]
fn mistakes_outside_expressions_name_their_line() {
    let cases = [
        ("n = 5\n[methods]\nm = 1", 5, "[parameters]"),
        ("[data]\nx = 'rnorm(3)'", 1, "reports nothing"),
        ("[parameters]\nx = 1\n[data]\nx = '2'\n[methods]\nm = 'x'", 8, "both a parameter"),
        ("[parameters]\nS = [[1, 2], [3]]\n[methods]\nm = 1", 6, "one length"),
        ("[parameters]\nv = [1, 'a']\n[methods]\nm = 1", 6, "a list of numbers"),
        ("[methods]\nm = 'diag(2)'", 6, "cannot give a 2 by 2 matrix"),
        ("[methods]\nm = 'c(a = 1, b = 2)'\nm_a = 1", 7, "`m_a` is given twice"),
        ("[methods]\nm = { function = 'f' }", 6, "an expression in quotes"),
        ("[data]\nx = 'rnorm(3)'\n[methods]\nx = 'mean(x)'\ns = 'sd(x)'", 9, "rename the method"),
        ("[methods]\nslope = 'rnorm(1)'\n[truth]\nslop = 0", 8, "did you mean `slope`"),
        ("[methods]\nm = 'rnorm(1)'\n[truth]\nm = '1:2'", 8, "one number"),
        ("file = 'absent.csv'\n[methods]\nm = 1", 5, "missing"),
        ("file = 'pilot.csv'\n[methods]\nm = 'mean(dos)'", 7, "did you mean `dose`"),
        (
            "file = 'pilot.csv'\n[parameters]\ndose = 1\n[methods]\nm = 'dose'",
            9,
            "both a parameter",
        ),
    ];
    for (sections, line, words) in cases {
        let problem = try_cell(sections).err().unwrap_or_else(|| panic!("{sections}"));
        assert!(problem.to_string().contains(words) && problem.line == Some(line), "{problem}");
    }
    let minstd = "replicates = 9\ngenerator = 'minstd'\nseed = 1\n[model]\nkind = 'formula'";
    assert_eq!(prepare(minstd).err().unwrap().line, Some(2));
}
