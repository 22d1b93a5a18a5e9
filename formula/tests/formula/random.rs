//! Random expressions are refused, or mean what they mean in R.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::judge::{Case, accept, judge};

const LEAVES: &str = "x y y tied gaps gaps wild u flags unsure s s i g X S n weights named \
                      0 1 2 3 0.5 2L NA Inf TRUE FALSE 1:6 1:3";

/// Each `@` is another expression. No parentheses are added, so R and the parser must agree on
/// how the pieces group.
const FORMS: &str = "
    @ + @; @ - @; @ * @; @ / @; @^@; @ %% @; @ %/% @; @ %*% @; @:@; -@; +@; !@; (@); (@); (@);
    @ < @; @ <= @; @ > @; @ >= @; @ == @; @ != @; @ & @; @ | @; if (n > 2) @ else @;
    @[@]; @[-1]; @[2]; @[i]; @[flags]; @[unsure]; @[@, ]; @[, @]; @[@, @]; @[[@]];
    abs(@); sign(@); sqrt(@); exp(@); log(@); log(@, @); log1p(@); sin(@); cos(@); floor(@);
    ceiling(@); round(@); round(@, 1); pmin(@, @); pmax(@, @, na.rm = TRUE); ifelse(@, @, @);
    is.na(@); as.numeric(@); plogis(@); qlogis(@); dnorm(@, @); pnorm(@, sd = @); qnorm(@);
    pt(@, 3); pchisq(@, 2); c(@, @); c(a = @, @); rep(@, @); rep(@, each = 2); seq(@); seq(@, @);
    seq(@, @, @); seq(@, length.out = @); seq_len(@); length(@); head(@, @); tail(@, @); rev(@);
    matrix(@, @); matrix(@, ncol = 2, byrow = TRUE); cbind(@, @); diag(@); diag(@, @); toeplitz(@);
    t(@); rowSums(@); rowMeans(@, TRUE); colMeans(@); cumsum(@); diff(@); diff(@, @); sort(@);
    sort(@, TRUE); rank(@); ave(@, @); ave(@, g, FUN = max); c(filter(@, 0.5, 'recursive'));
    sum(@); sum(@, @, na.rm = TRUE); mean(@); mean(@, 0.2, TRUE); var(@); var(@, na.rm = TRUE);
    sd(@); median(@); quantile(@, c(0.25, 0.5), TRUE); min(@); max(@, na.rm = TRUE); cor(@, @);
    cov(@, @); any(@); all(@)";

fn expression(generator: &mut Xoshiro256PlusPlus, depth: u32) -> String {
    let mut choose =
        |choices: Vec<&'static str>| choices[generator.next_u32() as usize % choices.len()];
    if depth == 0 {
        return choose(LEAVES.split_whitespace().collect()).into();
    }
    // Operators are chosen more often than any one function.
    let forms: Vec<_> = FORMS.split(';').map(str::trim).collect();
    let mut pieces = choose([&forms[..], &forms[..24], &forms[..24]].concat()).split('@');
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        let depth = generator.next_u32() % (depth + 1);
        text + &expression(generator, depth.saturating_sub(1).max(depth / 2)) + piece
    })
}

fn accepted(seed: u64, tries: usize) -> Vec<Case> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..tries).filter_map(|_| accept(&expression(&mut generator, 4)).ok()).collect()
}

#[test]
fn checking_and_replaying_never_panic() {
    assert!(accepted(1, 2_000).len() > 500);
}

/// `FORMULA_SEED` tries other expressions.
#[test]
#[ignore = "needs R"]
fn what_is_accepted_agrees_with_r() {
    let seed = std::env::var("FORMULA_SEED").map_or(2, |seed| seed.parse().unwrap());
    let verdict = judge(&accepted(seed, 4_000), 2);
    assert!(verdict.wrong.is_empty(), "{}", verdict.wrong.join("\n"));
    let (agreed, unsteady, failed) = (verdict.agreed, verdict.unsteady.len(), verdict.failed.len());
    println!("{agreed} agreed, {unsteady} turn on rounding, {failed} failed with a message");
    assert!(agreed > 3_000 && unsteady < agreed / 100 && failed < agreed / 10, "{verdict:#?}");
}
