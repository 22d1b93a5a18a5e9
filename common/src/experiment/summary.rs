//! The `[summary]` and `[stop]` sections: which measures are wanted, and how precise.

use super::settings::probability;
use super::{Field, Keys};
use crate::measure::{Asked, Measure};
use crate::stop::Stop;
use crate::{Problem, limits};

pub(super) fn read_summary(section: Field<'_>) -> Result<Asked, Problem> {
    let keys = Keys::of(section)?;
    keys.allow(&["quantiles", "measures", "alphas", "reference"])?;
    let mut asked = Asked::default();
    if let Some(reference) = keys.get("reference") {
        asked.compare_with(reference.text()?);
    }
    asked.add(list(&keys, "quantiles", |p| probability(p).map(Measure::Quantile))?);
    asked.add(list(&keys, "alphas", |alpha| probability(alpha).map(Measure::RateAt))?);
    let measures = list(&keys, "measures", |field| read_measure(field, &asked))?;
    asked.add(measures);
    Ok(asked)
}

/// A measure that `[stop]` watches is reported too, so it joins those `asked`.
pub(super) fn read_stop(section: Field<'_>, asked: &mut Asked) -> Result<Stop, Problem> {
    let keys = Keys::of(section)?;
    keys.allow(&["outcome", "measure", "mcse"])?;
    let field = keys.require("measure", "\"mean\"")?;
    let measure = read_measure(field, asked)?;
    match measure {
        Measure::Min | Measure::Max => {
            return Err(field.expected("a measure that has a Monte Carlo error, such as \"mean\""));
        }
        Measure::Quantile(p) if !asked.measures().contains(&measure) => {
            let message = format!("the {measure} is not among the measures");
            return Err(field.problem(message, format!("list {p} under [summary] `quantiles` too")));
        }
        _ => asked.add([measure]),
    }
    Ok(Stop {
        outcome: keys.require("outcome", "\"rao\"")?.text()?.into(),
        measure,
        mcse: keys.require("mcse", "0.001")?.positive()?,
    })
}

fn list<'a>(
    keys: &Keys<'a>,
    key: &str,
    read: impl Fn(Field<'a>) -> Result<Measure, Problem>,
) -> Result<Vec<Measure>, Problem> {
    let listed = keys.get(key).map(Field::list).unwrap_or_default();
    if listed.len() > limits::QUANTILES {
        let remedy = format!("ask for at most {}, or export the rows", limits::QUANTILES);
        return Err(keys.problem(key, format!("there are too many {key}"), remedy));
    }
    listed.into_iter().map(read).collect()
}

fn read_measure(field: Field<'_>, asked: &Asked) -> Result<Measure, Problem> {
    let parsed = field.text().ok().and_then(|name| name.trim().to_lowercase().parse().ok());
    let measure = match parsed.filter(|measure: &Measure| measure.is_possible()) {
        Some(measure) => measure,
        None => {
            let named: Vec<_> = Measure::named().map(|m| (m.to_string(), m)).collect();
            field.choice(&named.iter().map(|(name, m)| (name.as_str(), *m)).collect::<Vec<_>>())?
        }
    };
    if measure.is_comparison() && asked.reference().is_none() {
        let message = format!("`{measure}` compares methods, but there is no reference");
        return Err(
            field.problem(message, "add a line such as `reference = \"ols\"` under [summary]")
        );
    }
    Ok(measure)
}
