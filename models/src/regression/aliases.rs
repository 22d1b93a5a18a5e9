//! Finds the terms that a design cannot tell apart.

use replicarlo_common::Problem;
use replicarlo_common::experiment::Keys;
use replicarlo_common::text::abridged;

use replicarlo_numerics::algebra::constant::{add_multiple, inner};

/// A term is aliased when the earlier terms leave less than this share of its length.
const ALIASED: f64 = 1e-10;
/// A message names at most this many aliased terms.
const NAMED: usize = 12;

/// A unit vector orthogonal to those before it.
struct Direction<'a> {
    /// The term that brought it.
    name: &'a str,
    vector: Vec<f64>,
    /// The vector as a combination of the independent terms so far, each scaled to length 1.
    recipe: Vec<f64>,
}

/// Refuses terms whose matrix lacks full rank, naming what each is aliased with. A term is its name
/// and its value at each point.
pub(super) fn refuse(keys: &Keys<'_>, terms: &[(&str, &[f64])]) -> Result<(), Problem> {
    let mut basis = Vec::new();
    let aliased: Vec<_> =
        terms.iter().filter_map(|(name, values)| extend(&mut basis, name, values).err()).collect();
    if aliased.is_empty() {
        return Ok(());
    }
    let (n, q, rank) = (terms[0].1.len(), terms.len(), basis.len());
    let mut message =
        format!("the design's n = {n} points separate only {rank} of the Q = {q} terms: ");
    message += &aliased[..aliased.len().min(NAMED)].join("; ");
    if aliased.len() > NAMED {
        message += &format!("; and {} more", aliased.len() - NAMED);
    }
    let key = ["terms", "generators", "design"].into_iter().find(|key| keys.get(key).is_some());
    let remedy = "list `terms` without the aliased ones, or use a design that separates them";
    Err(keys.problem(key.unwrap_or("factors"), message, remedy))
}

/// One step of Gram-Schmidt. The error says why the term adds no direction.
fn extend<'a>(basis: &mut Vec<Direction<'a>>, name: &'a str, values: &[f64]) -> Result<(), String> {
    let length = inner(values, values).sqrt();
    if length == 0.0 {
        return Err(format!("`{}` is 0 at every point", abridged(name, 80)));
    }
    let mut vector: Vec<_> = values.iter().map(|value| value / length).collect();
    let mut recipe = vec![0.0; basis.len()];
    // The second pass removes what rounding left of the first.
    for direction in basis.iter().chain(basis.iter()) {
        let share = inner(&direction.vector, &vector);
        add_multiple(&mut vector, -share, &direction.vector);
        add_multiple(&mut recipe, -share, &direction.recipe);
    }
    let left = inner(&vector, &vector).sqrt();
    if left < ALIASED {
        let involved = basis.iter().zip(&recipe).filter(|(_, weight)| weight.abs() > 1e-7);
        let names: Vec<_> =
            involved.map(|(direction, _)| format!("`{}`", direction.name)).collect();
        let combined = if names.len() > 1 { "a combination of " } else { "" };
        let (name, names) = (abridged(name, 80), names.join(", "));
        return Err(format!("`{name}` is aliased with {combined}{}", abridged(&names, 200)));
    }
    recipe.push(1.0);
    vector.iter_mut().chain(&mut recipe).for_each(|entry| *entry /= left);
    basis.push(Direction { name, vector, recipe });
    Ok(())
}
