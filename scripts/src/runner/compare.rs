//! How two computations of the same replicates differ.

use replicarlo_common::rows::Rows;

const COLUMNS: [&str; 8] = ["", "", ".se", ".lower", ".upper", ".truth", ".p", ".statistic"];

/// The difference in the first replicate that has one. Both must begin at the same replicate.
pub(super) fn difference(first: &Rows, second: &Rows) -> Option<String> {
    if first.fingerprint() == second.fingerprint() {
        return None;
    }
    (0..first.len.min(second.len)).find_map(|at| {
        let replicate = first.start + at as u64;
        let failure = |rows: &Rows| rows.failures_of(replicate).next().map(|(_, t)| t.to_owned());
        let (once, again) = (numbers(first, at), numbers(second, at));
        let unequal = once.iter().zip(&again).find(|(a, b)| a != b);
        let how = match (failure(first), failure(second), unequal) {
            (Some(text), None, _) | (None, Some(text), _) => {
                format!("succeeded once and failed once ({text})")
            }
            (.., Some(((name, a), (same, b)))) if name == same => {
                format!("gave `{name}` = {a:?} and then {b:?}")
            }
            _ if once != again => "gave other outcomes the second time".into(),
            _ => return None,
        };
        Some(format!("replicate {replicate} {how}"))
    })
}

/// By name, since the order of outcomes depends on the rows before this one.
fn numbers(rows: &Rows, at: usize) -> Vec<(String, f64)> {
    let columns = rows.outcomes.iter().flat_map(|outcome| {
        let named = move |(suffix, column): (_, &Vec<f64>)| {
            Some((format!("{}{suffix}", outcome.name), *column.get(at)?))
        };
        COLUMNS.into_iter().zip(outcome.all_columns()).filter_map(named)
    });
    let mut numbers: Vec<_> = columns.filter(|(_, number)| !number.is_nan()).collect();
    numbers.sort_by(|(a, _), (b, _)| a.cmp(b));
    numbers
}
