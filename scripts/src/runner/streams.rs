//! A replicate's stream, as each language is told of it and as a user would set it up.

use crate::model::{Language, Script};
use replicarlo_common::limits;

/// The state at `replicate`, as the fields of a request.
pub(super) fn words(script: &Script, replicate: u64) -> Vec<String> {
    let state = script.streams().checkpoint(replicate).0;
    match script.program.language {
        Language::Python => [wide(&state[..2]), wide(&state[2..]), salt(script).into()]
            .map(|w| w.to_string())
            .into(),
        Language::R | Language::Command => state.iter().map(u64::to_string).collect(),
    }
}

/// The generator's name.
pub fn generator(script: &Script) -> &'static str {
    match script.program.language {
        Language::Python => "PCG64",
        Language::R => "L'Ecuyer-CMRG",
        Language::Command => "xoshiro256++",
    }
}

/// The line of plain Python or R after which the user's function draws what `replicate` does.
pub fn setup(script: &Script, seed: u64, replicate: u64) -> Option<String> {
    let state = script.streams().checkpoint(replicate).0;
    match script.program.language {
        Language::Python => Some(format!(
            "import numpy, random; \
             rng = numpy.random.Generator(numpy.random.PCG64({seed}).jumped({})); \
             random.seed({}); numpy.random.seed({})",
            script.first_stream + replicate,
            wide(&state[..2]),
            state[1] as u32 ^ salt(script),
        )),
        Language::R => {
            let literal = |&word: &u64| match word as i32 {
                i32::MIN => "NA".into(),
                word => format!("{word}L"),
            };
            let words = state.iter().map(literal).collect::<Vec<_>>().join(", ");
            Some(format!("RNGkind(\"L'Ecuyer-CMRG\"); .Random.seed[2:7] <- c({words})"))
        }
        Language::Command => None,
    }
}

fn wide(words: &[u64]) -> u128 {
    words.iter().fold(0, |high, &low| high << 64 | u128::from(low))
}

/// NumPy's global generator is seeded with the state's low 32 bits, which differ for 2^32
/// consecutive replicates. They repeat from cell to cell, so this is mixed into them.
fn salt(script: &Script) -> u32 {
    ((script.first_stream / limits::REPLICATES) as u32).wrapping_mul(0x9e37_79b9)
}
