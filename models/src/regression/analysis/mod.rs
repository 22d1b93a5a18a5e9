//! Estimates and tests from m replications of the responses at n points.

mod constants;
mod cross_validation;
mod egls;
mod jackknife;
mod linear;
mod ols;
mod population;
mod request;
mod sample;

use replicarlo_common::label::Labels;
use replicarlo_common::measure::Critical;
use replicarlo_common::rows::Declared;
use replicarlo_common::{Problem, vectorised};
use replicarlo_numerics::lanes::Lanes;

use self::constants::{Constants, Generalised};
use self::cross_validation::OfEgls;
use self::egls::Egls;
use self::jackknife::Jackknife;
use self::linear::Estimates;
use self::ols::OlsFit;
pub(crate) use self::population::Population;
use self::request::{Method, Request, Test};
use self::sample::{Sample, Sampler};
use super::Terms;
use crate::vector::Row;
use replicarlo_common::model::Context;
use replicarlo_numerics::algebra::Matrix;
use replicarlo_numerics::algebra::constant::LeastSquares;

/// One cell's methods and tests.
pub(crate) struct Analysis {
    request: Request,
    constants: Constants,
    normal: bool,
}

/// One thread's memory for an [`Analysis`].
pub(crate) struct Workspace<V> {
    sampler: Sampler<V>,
    fits: Fits<V>,
}

/// Each is there if some method or test needs it.
struct Fits<V> {
    ols: Option<OlsFit<V>>,
    gls: Option<Estimates<V>>,
    residuals: Option<OlsFit<V>>,
    egls: Option<Egls<V>>,
    jackknife: Option<Jackknife<V>>,
    cv_egls: Option<OfEgls<V>>,
}

impl Analysis {
    /// Reads `replications`, `methods`, `tests` and `intervals`, and adds them, the terms and the
    /// true mean to the cell's identity.
    pub(crate) fn read(
        context: &mut Context<'_>,
        terms: &Terms,
        population: &Population,
    ) -> Result<Self, Problem> {
        let ordinary = LeastSquares::of(&terms.x);
        let request = Request::read(context, terms, population, &ordinary.contrasts)?;
        let identity = &mut context.identity;
        identity.integer(request.sizes.m as u64).integer(request.intervals.into());
        identity.floats(terms.x.entries()).floats(&population.misfit);
        identity.floats(population.beta.as_deref().unwrap_or_default());
        identity.integer(request.outcomes.len() as u64);
        for outcome in &request.outcomes {
            identity.text(&outcome.name);
        }
        let constants = Constants::new(&request, &terms.x, population, &ordinary);
        Ok(Self { request, constants, normal: population.is_normal() })
    }

    /// m.
    pub(crate) fn replications(&self) -> usize {
        self.request.sizes.m
    }

    /// Each method's terms, then each test and its statistic.
    pub(crate) fn outcomes(&self) -> &[Declared] {
        &self.request.outcomes
    }

    /// The method and term of each of them.
    pub(crate) fn labels(&self) -> Labels {
        let names = self.outcomes().iter().map(|outcome| outcome.name.clone());
        names.zip(self.request.labels.iter().cloned()).collect()
    }

    /// The critical value at `alpha` of the test called `name`.
    pub(crate) fn critical(&self, name: &str, alpha: f64) -> Option<Critical> {
        self.request.critical(name, alpha)
    }

    pub(crate) fn workspace<V: Lanes>(&self) -> Workspace<V> {
        let Self { request, constants, .. } = self;
        let (sizes, generalised) = (request.sizes, constants.generalised.as_ref());
        let has_gls = request.has_method(&[Method::Gls]);
        let fits = Fits {
            ols: constants.ols.as_ref().map(|ols| ols.workspace(sizes)),
            gls: generalised.filter(|_| has_gls).map(Generalised::workspace),
            residuals: constants.residuals.as_ref().map(|ols| ols.workspace(sizes)),
            egls: generalised.filter(|_| request.inverts()).map(|known| {
                Egls::new(sizes, &known.contrasts, &known.estimator, request.needs_gain())
            }),
            jackknife: request.has_method(&[Method::EglsJackknife]).then(|| Jackknife::new(sizes)),
            cv_egls: request.has_test(&[Test::CvEgls]).then(|| OfEgls::new(sizes)),
        };
        Workspace { sampler: Sampler::new(sizes, self.normal, request.inverts()), fits }
    }

    /// Gives `row` the outcomes, from the m x n standard normals behind normal errors.
    #[inline(always)]
    pub(super) fn of_normals<V: Lanes>(
        &self,
        normals: &Matrix<V>,
        workspace: &mut Workspace<V>,
        row: &mut Row<V>,
    ) {
        self.analyse(&workspace.sampler.of_normals(normals), &mut workspace.fits, row);
    }

    /// Gives `row` the outcomes, from n x m `responses`: a row for each point. They are spoilt.
    pub(crate) fn of_responses<V: Lanes>(
        &self,
        responses: &mut Matrix<V>,
        workspace: &mut Workspace<V>,
        row: &mut Row<V>,
    ) {
        self.analyse(&workspace.sampler.of_responses(responses), &mut workspace.fits, row);
    }

    fn analyse<V: Lanes>(&self, sample: &Sample<'_, V>, fits: &mut Fits<V>, row: &mut Row<V>) {
        vectorised!(V, {
            self.fit(sample, fits);
            for &(method, critical) in &self.request.methods {
                let (estimates, inflation) = fits.estimates(method).expect("a fit for each method");
                if !self.request.intervals {
                    row.numbers(&estimates.value);
                    continue;
                }
                for (&value, &variance) in estimates.value.iter().zip(&estimates.variance) {
                    row.estimate(value, (variance * inflation).sqrt(), critical);
                }
            }
            for &(test, critical) in &self.request.tests {
                let statistic = self.statistic(test, fits).expect("a fit for each test");
                row.exceeds(statistic, critical);
                row.number(statistic);
            }
        })
    }

    #[inline(always)]
    fn fit<V: Lanes>(&self, sample: &Sample<'_, V>, fits: &mut Fits<V>) {
        let Constants { ols, residuals, generalised, .. } = &self.constants;
        if let (Some(known), Some(gls)) = (generalised, &mut fits.gls) {
            known.estimator.at(sample.mean, &mut gls.value);
        }
        if let (Some(known), Some(egls)) = (generalised, &mut fits.egls) {
            egls.fit(sample, &known.contrasts, &known.estimator);
            if let Some(jackknife) = &mut fits.jackknife {
                jackknife.fit(egls);
            }
        }
        for pair in [(ols, &mut fits.ols), (residuals, &mut fits.residuals)] {
            if let (Some(ols), Some(fit)) = pair {
                ols.fit(sample, fits.egls.as_ref(), self.request.sizes, fit);
            }
        }
    }

    #[inline(always)]
    fn statistic<V: Lanes>(&self, test: Test, fits: &mut Fits<V>) -> Option<V> {
        Some(match test {
            Test::Rao => fits.egls.as_ref()?.rao_statistic(),
            Test::CvOls => cross_validation::of_ols(&fits.residuals.as_ref()?.applied.estimates),
            Test::CvEgls => {
                let bases = self.constants.generalised.as_ref()?.bases.as_ref()?;
                fits.cv_egls.as_mut()?.statistic(bases, fits.egls.as_ref()?)
            }
        })
    }
}

impl<V: Lanes> Fits<V> {
    /// A method's estimates, and what its variances are to be multiplied by.
    #[inline(always)]
    fn estimates(&self, method: Method) -> Option<(&Estimates<V>, V)> {
        let one = V::splat(1.0);
        Some(match method {
            Method::Ols => (&self.ols.as_ref()?.applied.estimates, one),
            Method::Gls => (self.gls.as_ref()?, one),
            Method::Egls => (&self.egls.as_ref()?.estimates, one),
            Method::EglsRao => {
                (&self.egls.as_ref()?.estimates, self.egls.as_ref()?.rao_inflation())
            }
            Method::EglsJackknife => (&self.jackknife.as_ref()?.estimates, one),
        })
    }
}
