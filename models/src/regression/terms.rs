//! The terms of the fitted model, and the matrix X that they make of a design.

use replicarlo_common::experiment::{Field, Keys, Written};
use replicarlo_common::text::{abridged, nearest};
use replicarlo_common::{Problem, limits};

use super::{Design, aliases};
use replicarlo_numerics::algebra::Matrix;

/// The named columns of X, which has full rank.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub(crate) names: Vec<String>,
    /// n x Q.
    pub(crate) x: Matrix<f64>,
}

/// One column of X, or the misfit.
#[derive(Debug, Clone)]
pub(super) struct Term {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Order {
    Linear,
    Interactions,
    Quadratic,
}

const ORDERS: [(&str, Order); 3] = [
    ("linear", Order::Linear),
    ("interactions", Order::Interactions),
    ("quadratic", Order::Quadratic),
];

impl Terms {
    /// Reads `terms` and `intercept`.
    pub(crate) fn read(keys: &Keys<'_>, design: &Design) -> Result<Self, Problem> {
        let n = design.points();
        let mut terms = Vec::new();
        if keys.or("intercept", true, Field::boolean)? {
            terms.push(Term { name: "intercept".into(), values: vec![1.0; n] });
        }
        // Terms are made one at a time, since a wide design has very many interactions.
        let mut add = |term: Term| {
            if terms.len() == 2 * limits::DESIGN_POINTS {
                let message = format!("there are over {} terms for n = {n} points", terms.len());
                return Err(keys.problem("terms", message, "fit at most n terms"));
            }
            term.check_scale()
                .map_err(|(message, remedy)| keys.problem("design", message, remedy))?;
            terms.push(term);
            Ok(())
        };
        match keys.get("terms").map(|field| (field, field.written())) {
            None => expand(design, Order::Linear, add)?,
            Some((_, Written::List(listed))) => {
                listed.into_iter().try_for_each(|field| add(Term::parse(field, design)?))?
            }
            Some((field, _)) => match field.choice(&ORDERS) {
                Ok(order) => expand(design, order, add)?,
                Err(mut problem) => {
                    problem.remedy += ", or a list of terms such as [\"A\", \"A:B\"]";
                    return Err(problem);
                }
            },
        }
        if terms.is_empty() {
            let remedy = "list a term, or keep the intercept";
            return Err(keys.problem("terms", "the model has no terms", remedy));
        }
        let columns: Vec<_> = terms.iter().map(|term| (&*term.name, &*term.values)).collect();
        aliases::refuse(keys, &columns)?;
        let x = Matrix::from_fn(n, terms.len(), |i, j| terms[j].values[i]);
        Ok(Self { names: terms.into_iter().map(|term| term.name).collect(), x })
    }
}

/// Main effects, then two-factor interactions, then squares.
fn expand(
    design: &Design,
    order: Order,
    mut add: impl FnMut(Term) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let count = design.names.len();
    let main = |i: usize| Term { name: design.names[i].clone(), values: design.columns[i].clone() };
    (0..count).map(main).try_for_each(&mut add)?;
    if order >= Order::Interactions {
        let pairs = (0..count).flat_map(|i| (i + 1..count).map(move |j| (i, j)));
        pairs.map(|(i, j)| main(i).times(main(j))).try_for_each(&mut add)?;
    }
    if order == Order::Quadratic {
        (0..count).map(|i| main(i).power(2.0)).try_for_each(add)?;
    }
    Ok(())
}

impl Term {
    /// Reads a product, by `:`, of columns, their powers, and their `log`, `sqrt` or `exp`.
    pub(super) fn parse(field: Field<'_>, design: &Design) -> Result<Self, Problem> {
        let text = field.text()?.trim();
        if text.len() > limits::NAME_BYTES {
            return Err(field.expected(&format!("terms of at most {} bytes", limits::NAME_BYTES)));
        }
        let unknown = |part: &str| {
            field.problem(
                format!("the term `{text}` uses `{part}`, which is no column of the design"),
                advice(part, design),
            )
        };
        // A column's name may itself hold a colon.
        let mut parts =
            text.splitn(if design.column(text).is_some() { 1 } else { usize::MAX }, ':');
        let factor =
            |part: &str| Self::factor(part.trim(), design).ok_or_else(|| unknown(part.trim()));
        let first = factor(parts.next().unwrap_or_default())?;
        let term = parts.try_fold(first, |term, part| factor(part).map(|next| term.times(next)))?;
        term.check_scale().map_err(|(message, remedy)| field.problem(message, remedy))?;
        Ok(term)
    }

    fn factor(text: &str, design: &Design) -> Option<Self> {
        if let Some(values) = design.column(text) {
            return Some(Self { name: text.into(), values: values.into() });
        }
        let Some(call) = text.strip_suffix(')') else {
            let (base, exponent) = text.rsplit_once('^')?;
            let exponent = exponent.trim().parse().ok().filter(|&p: &f64| p.is_finite())?;
            return Some(Self::factor(base.trim(), design)?.power(exponent));
        };
        let (name, argument) = call.split_once('(')?;
        let function = match name.trim() {
            "log" => libm::log,
            "sqrt" => libm::sqrt,
            "exp" => libm::exp,
            _ => return None,
        };
        let argument = Self::factor(argument.trim(), design)?;
        Some(Self {
            name: format!("{}({})", name.trim(), argument.name),
            values: argument.values.into_iter().map(function).collect(),
        })
    }

    fn times(self, other: Self) -> Self {
        let values = self.values.iter().zip(other.values).map(|(a, b)| a * b).collect();
        Self { name: format!("{}:{}", self.name, other.name), values }
    }

    fn power(self, exponent: f64) -> Self {
        let values = self.values.iter().map(|&x| libm::pow(x, exponent)).collect();
        Self { name: format!("{}^{exponent}", self.name), values }
    }

    /// What is wrong with the values, and the remedy. A column of zeros is left to [`aliases`].
    fn check_scale(&self) -> Result<(), (String, &'static str)> {
        let name = abridged(&self.name, 80);
        if let Some(i) = self.values.iter().position(|value| !value.is_finite()) {
            let message =
                format!("the term `{name}` is not a finite number in row {} of the design", i + 1);
            return Err((
                message,
                "take logarithms, roots and negative powers of positive columns only",
            ));
        }
        let largest = self.values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        if largest == 0.0 || limits::MAGNITUDES.contains(&largest) {
            return Ok(());
        }
        let (low, high) = limits::MAGNITUDES.into_inner();
        let message =
            format!("the term `{name}` is of size {largest:.0e}, outside {low:e} to {high:e}");
        Err((message, "measure the design's columns in other units"))
    }
}

fn advice(part: &str, design: &Design) -> String {
    if ["1", "intercept"].contains(&part) {
        return "leave it out: the `intercept` key adds that term, and is true by default".into();
    }
    let guess = nearest(part, design.names.iter().map(String::as_str)).unwrap_or_default();
    format!(
        "did you mean `{guess}`? The columns are {}, and terms look like \
         \"x\", \"x:y\", \"x^2\", \"log(x)\", \"sqrt(x)\" or \"exp(x)\"",
        abridged(&design.names.join(", "), 400)
    )
}
