//! Every function and option means what it means in R.

use crate::judge::{accept, judge, rscript};
use crate::support::cell;

pub(crate) fn expressions() -> impl Iterator<Item = &'static str> {
    include_str!("expressions.txt").lines().filter(|line| !line.starts_with('#'))
}

#[test]
fn the_listed_expressions_are_accepted() {
    let refused = expressions().filter_map(|expression| accept(expression).err());
    let refused: Vec<_> = refused.map(|problem| problem.to_string()).collect();
    assert!(refused.is_empty(), "{}", refused.join("\n"));
}

#[test]
#[ignore = "needs R"]
fn r_gives_the_same_values_shapes_and_names() {
    let cases: Vec<_> = expressions().filter_map(|expression| accept(expression).ok()).collect();
    let verdict = judge(&cases, 12);
    let faults = [verdict.wrong, verdict.unsteady, verdict.failed].concat();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(verdict.agreed, 12 * expressions().count());
}

#[test]
#[ignore = "needs R"]
fn terms_are_named_as_r_writes_them() {
    let terms = [
        "I(x^2)",
        "I(x**3+1)",
        "log( x+10,base=2 )",
        "I(x/2*w-1e5*0.00001)",
        "I(w%%0.25+w%/%0.30)",
        "I(x>0&!w<=0|w==100000)",
        "I(-x*w*123456.70+1e-15+2L)",
        "ifelse(x>0,w,0.0001)",
        "cbind(x,w)[,'w']",
        "I(x[20:1])",
        "I(cbind(x,w)%*%c(1,2))",
        "I(if(TRUE)x else w)",
    ];
    let quoted = terms.map(|term| format!("{term:?}")).join(", ");
    let theirs = rscript(&format!("for (term in c({quoted})) cat(deparse(str2lang(term)), '\\n')"));
    for (term, theirs) in terms.iter().zip(theirs.lines()) {
        let data = "[data]\nx = 'rnorm(20)'\nw = 'rnorm(20)'\ny = 'rnorm(20)'";
        let model = cell(&format!("{data}\n[methods]\nm = \"lm(y ~ {term})\""));
        assert_eq!(model.names()[1].trim_end_matches("TRUE"), format!("m_{}", theirs.trim_end()));
    }
}
