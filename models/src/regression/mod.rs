//! `kind = "regression"`: m replications of a linear model with correlated errors at n points.
//!
//! This file draws the responses. [`Analysis`] fits and tests them, for the queue model too.

mod aliases;
mod analysis;
mod covariance;
mod design;
mod lognormal;
mod terms;

use replicarlo_common::experiment::{Field, Keys, Written};
use replicarlo_common::label::Labels;
use replicarlo_common::measure::Critical;
use replicarlo_common::rows::Declared;
use replicarlo_common::text::abridged;
use replicarlo_common::{Problem, limits};
use replicarlo_numerics::lanes::{Job, Lanes, Level};
use serde_json::{Value, json};

pub(crate) use self::analysis::{Analysis, Population, Workspace};
use self::covariance::Covariance;
pub(crate) use self::design::Design;
use self::lognormal::Lognormal;
use self::terms::Term;
pub(crate) use self::terms::Terms;
use crate::Model;
use crate::vector::{Draws, Kernel, Row, into_model};
use replicarlo_common::model::{Context, Declaration};
use replicarlo_numerics::algebra::Matrix;

/// Up to this many responses, wide vectors of them still fit the first cache.
const FEW_RESPONSES: usize = 256;

const KEYS: [&str; 19] = [
    "kind",
    "factors",
    "generators",
    "design",
    "terms",
    "intercept",
    "beta",
    "misfit",
    "misfit_size",
    "replications",
    "sd",
    "correlation",
    "rho",
    "covariance",
    "errors",
    "shape",
    "methods",
    "tests",
    "intervals",
];

struct Regression {
    terms: Terms,
    population: Population,
    lognormal: Option<Lognormal>,
    analysis: Analysis,
}

struct Scratch<V> {
    /// m x n.
    normals: Matrix<V>,
    /// n x m, for lognormal errors.
    errors: Matrix<V>,
    workspace: Workspace<V>,
}

pub(crate) const KIND: Declaration = Declaration {
    names_file: |key, _| matches!(key, "design" | "covariance"),
    ..Declaration::in_process("regression")
};

pub(crate) fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    let keys = &context.keys;
    keys.allow(&KEYS)?;
    let mut design = Design::read(keys)?;
    context.notices.append(&mut design.notices);
    let terms = Terms::read(keys, &design)?;
    let (n, q) = (design.points(), terms.names.len());
    let listed = || format!("Q = {q} terms ({})", abridged(&terms.names.join(", "), 400));
    let beta = one_or_each(keys, "beta", q, listed, Field::number)?;
    let misfit = read_misfit(keys, &design, &terms)?;
    let covariance = Covariance::read(keys, n)?;
    let lognormal = Lognormal::read(keys, &covariance)?;
    let scale = lognormal.as_ref().map(|errors| errors.scale.clone());
    let population = Population { beta: Some(beta), misfit, root: covariance.root(), scale };

    context.identity.float(lognormal.as_ref().map_or(0.0, |errors| errors.shape));
    context.identity.floats(&covariance.sd).floats(covariance.correlation_root.entries());
    let analysis = Analysis::read(context, &terms, &population)?;
    into_model(context, Regression { terms, population, lognormal, analysis })
}

impl Regression {
    /// m and n.
    fn size(&self) -> (usize, usize) {
        (self.analysis.replications(), self.terms.x.rows())
    }
}

impl Kernel for Regression {
    type Scratch<V: Lanes> = Scratch<V>;

    fn outcomes(&self) -> &[Declared] {
        self.analysis.outcomes()
    }

    fn labels(&self) -> Labels {
        self.analysis.labels()
    }

    fn critical(&self, test: &str, alpha: f64) -> Option<Critical> {
        self.analysis.critical(test, alpha)
    }

    fn draws(&self) -> u64 {
        let (m, n) = self.size();
        (m * n).next_multiple_of(2) as u64
    }

    fn dispatch<J: Job>(&self, job: J) -> J::Output {
        let (m, n) = self.size();
        if m * n <= FEW_RESPONSES {
            Level::current().dispatch_wide(job)
        } else {
            Level::current().dispatch(job)
        }
    }

    fn scratch<V: Lanes>(&self) -> Scratch<V> {
        let (m, n) = self.size();
        let errors = Matrix::zeros(if self.lognormal.is_some() { n } else { 0 }, m);
        Scratch { normals: Matrix::zeros(m, n), errors, workspace: self.analysis.workspace() }
    }

    #[inline(always)]
    fn batch<V: Lanes>(&self, scratch: &mut Scratch<V>, draws: &mut Draws<V>, row: &mut Row<V>) {
        let Scratch { normals, errors, workspace } = scratch;
        draws.fill_normals(normals.entries_mut());
        match &self.lognormal {
            None => self.analysis.of_normals(normals, workspace, row),
            Some(lognormal) => {
                lognormal.transform(normals, errors);
                self.analysis.of_responses(errors, workspace, row);
            }
        }
    }

    fn data<V: Lanes>(&self, draws: &mut Draws<V>) -> Value {
        let (m, n) = self.size();
        let (mut normals, mut errors) = (Matrix::zeros(m, n), Matrix::zeros(n, m));
        draws.fill_normals(normals.entries_mut());
        let in_lane_0 =
            |a: &Matrix<V>| Matrix::from_fn(a.rows(), a.columns(), |i, j| a[(i, j)].lanes()[0]);
        let unscaled = match &self.lognormal {
            None => in_lane_0(&normals).transposed(),
            Some(lognormal) => {
                lognormal.transform(&normals, &mut errors);
                in_lane_0(&errors)
            }
        };
        let (mean, errors) =
            (self.population.mean(&self.terms.x), self.population.loading().times(&unscaled));
        let rows = |a: &Matrix<f64>| (0..a.rows()).map(|i| json!(a.row(i))).collect::<Value>();
        json!({
            "terms": self.terms.names,
            "x": rows(&self.terms.x),
            "normals": rows(&in_lane_0(&normals)),
            "responses": rows(&Matrix::from_fn(m, n, |j, i| mean[i] + errors[(i, j)])),
        })
    }
}

/// What the true mean has at each point beyond X beta.
fn read_misfit(keys: &Keys<'_>, design: &Design, terms: &Terms) -> Result<Vec<f64>, Problem> {
    let Some(field) = keys.get("misfit") else {
        if keys.or("misfit_size", 0.0, Field::number)? == 0.0 {
            return Ok(vec![0.0; design.points()]);
        }
        let remedy = "name the term that it multiplies, as in `misfit = \"A:B\"`";
        return Err(keys.problem("misfit_size", "`misfit_size` has no `misfit`", remedy));
    };
    let Term { name, values } = Term::parse(field, design)?;
    let factors = |name: &str| {
        let mut factors: Vec<_> = name.split(':').map(String::from).collect();
        factors.sort();
        factors
    };
    if terms.names.iter().any(|fitted| factors(fitted) == factors(&name)) {
        let message = format!("the misfit `{name}` is a term of the fitted model");
        return Err(field.problem(message, "name a term that `terms` lacks, or set its `beta`"));
    }
    let size = keys.require("misfit_size", "0.5")?;
    let (coefficient, high) = (size.number()?, limits::MAGNITUDES.end());
    if coefficient.abs() > *high {
        return Err(size.expected(&format!("a number from -{high:e} to {high:e}")));
    }
    Ok(values.iter().map(|value| coefficient * value).collect())
}

/// `count` numbers from a list, or from one number for all. They are 1 by default.
fn one_or_each<'a>(
    keys: &Keys<'a>,
    key: &str,
    count: usize,
    counted: impl Fn() -> String,
    read: impl Fn(Field<'a>) -> Result<f64, Problem>,
) -> Result<Vec<f64>, Problem> {
    keys.or(key, vec![1.0; count], |field| match field.written() {
        Written::List(list) if list.len() == count => list.into_iter().map(read).collect(),
        Written::List(list) => Err(field.problem(
            format!("`{key}` has {} values, but there are {}", list.len(), counted()),
            format!("give a list of {count}, or one number, without brackets, for all"),
        )),
        _ => Ok(vec![read(field)?; count]),
    })
}
