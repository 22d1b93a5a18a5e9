//! Lists of named choices, such as `methods`.

use replicarlo_common::Problem;
use replicarlo_common::experiment::Field;

/// The choices listed, with their names, in the order written.
pub(crate) fn choose<T: Copy + PartialEq>(
    field: Field<'_>,
    choices: &[(&'static str, T)],
) -> Result<Vec<(&'static str, T)>, Problem> {
    let named: Vec<_> = choices.iter().map(|&choice| (choice.0, choice)).collect();
    let mut chosen = Vec::new();
    for element in field.list() {
        let choice = element.choice(&named)?;
        if chosen.contains(&choice) {
            let message = format!("`{}` lists \"{}\" twice", field.key(), choice.0);
            return Err(element.problem(message, "remove one of them"));
        }
        chosen.push(choice);
    }
    Ok(chosen)
}
