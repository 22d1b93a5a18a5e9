//! A replicate's stream, as each language is told of it and as a user would set it up.

use crate::model::{Language, Script};
use replicarlo_common::{Hasher, limits};

/// The moduli of MRG32k3a's two recurrences, each of which has three words of state.
const MODULI: [u64; 2] = [4_294_967_087, 4_294_944_443];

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

/// The state of each method's generator in turn, likewise.
pub(super) fn method_words(script: &Script, call: u64) -> Vec<String> {
    let states = method_states(script, call).concat();
    match script.program.language {
        Language::Python => states.chunks(2).map(|words| wide(words).to_string()).collect(),
        Language::R | Language::Command => states.iter().map(u64::to_string).collect(),
    }
}

/// A method's state is a hash of the call's and of the method's name, so its draws do not depend on
/// which other methods there are, or on what they draw.
fn method_states(script: &Script, call: u64) -> Vec<Vec<u64>> {
    let mut stream = Hasher::new("method stream");
    script.streams().checkpoint(call).0.into_iter().for_each(|word| _ = stream.integer(word));
    let state = |name: &str| {
        let bytes = stream.clone().text(name).finish().0;
        if script.program.language == Language::R {
            let words = bytes.as_chunks().0.iter().map(|&word| u64::from(u32::from_le_bytes(word)));
            return words.zip(0..6).map(|(word, at)| 1 + word % (MODULI[at / 3] - 1)).collect();
        }
        let words = bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
        // PCG64's increment is odd.
        words.zip([0, 0, 0, 1]).map(|(word, low_bit)| word | low_bit).collect()
    };
    script.methods.iter().map(|method| state(&method.name)).collect()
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
    let call = replicate / script.call_size();
    let state = script.streams().checkpoint(call).0;
    match script.program.language {
        Language::Python => Some(format!(
            "import numpy, random; \
             rng = numpy.random.Generator(numpy.random.PCG64({seed}).jumped({})); \
             random.seed({}); numpy.random.seed({})",
            script.first_stream + call,
            wide(&state[..2]),
            state[1] as u32 ^ salt(script),
        )),
        Language::R => Some(r_setup(&state)),
        Language::Command => None,
    }
}

/// Each method's name, with such a line for its own stream.
pub fn method_setups(script: &Script, replicate: u64) -> Vec<(&str, String)> {
    let setup = |state: Vec<u64>| match script.program.language {
        Language::Python => format!(
            "import numpy, random; rng = numpy.random.default_rng(); rng.bit_generator.state = \
             {{**rng.bit_generator.state, 'state': {{'state': {0}, 'inc': {1}}}}}; \
             random.seed({0}); numpy.random.seed({2})",
            wide(&state[..2]),
            wide(&state[2..]),
            state[1] as u32,
        ),
        Language::R | Language::Command => r_setup(&state),
    };
    let setups = method_states(script, replicate / script.call_size()).into_iter().map(setup);
    script.methods.iter().map(|method| method.name.as_str()).zip(setups).collect()
}

fn r_setup(state: &[u64]) -> String {
    let literal = |&word: &u64| match word as i32 {
        i32::MIN => "NA".into(),
        word => format!("{word}L"),
    };
    let words = state.iter().map(literal).collect::<Vec<_>>().join(", ");
    format!("RNGkind(\"L'Ecuyer-CMRG\"); .Random.seed[2:7] <- c({words})")
}

fn wide(words: &[u64]) -> u128 {
    words.iter().fold(0, |high, &low| high << 64 | u128::from(low))
}

/// NumPy's global generator is seeded with the state's low 32 bits, which differ for 2^32
/// consecutive replicates. They repeat from cell to cell, so this is mixed into them.
fn salt(script: &Script) -> u32 {
    ((script.first_stream / limits::REPLICATES) as u32).wrapping_mul(0x9e37_79b9)
}
