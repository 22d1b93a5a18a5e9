//! Estimates and tests from m replications of the responses at n points.

mod constants;
mod cross_validation;
mod egls;
mod jackknife;
mod linear;
mod population;
mod request;
mod sample;
mod shortcut;

use replicarlo_common::lanes::Lanes;
use replicarlo_common::rows::Declared;
use replicarlo_common::{Problem, vectorised};

use self::constants::Constants;
use self::cross_validation::OfEgls;
use self::egls::Egls;
use self::jackknife::Jackknife;
use self::linear::{Applied, Estimates};
pub(crate) use self::population::Population;
use self::request::{Method, Request, Test};
use self::sample::{Sample, Sampler};
use self::shortcut::Shortcut;
use super::Terms;
use crate::algebra::Matrix;
use crate::algebra::constant::LeastSquares;
use crate::cell::Context;
use crate::vector::Row;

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
    ols: Option<Applied<V>>,
    gls: Option<Estimates<V>>,
    residuals: Option<Applied<V>>,
    egls: Option<Egls<V>>,
    jackknife: Option<Jackknife<V>>,
    cv_egls: Option<OfEgls<V>>,
    shortcuts: [Option<Matrix<V>>; 2],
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
        Ok(Self { request, constants, normal: population.scale.is_none() })
    }

    /// m.
    pub(crate) fn replications(&self) -> usize {
        self.request.sizes.m
    }

    /// Each method's terms, then each test and its statistic.
    pub(crate) fn outcomes(&self) -> &[Declared] {
        &self.request.outcomes
    }

    pub(crate) fn workspace<V: Lanes>(&self) -> Workspace<V> {
        let Self { request, constants, .. } = self;
        let (sizes, intervals) = (request.sizes, request.intervals);
        let jackknife = request.has_method(&[Method::EglsJackknife]);
        let cv_egls = request.has_test(&[Test::CvEgls]);
        let (mut gls, mut egls, mut shortcuts) = (None, None, [None, None]);
        if let Some(known) = &constants.generalised {
            gls = request.has_method(&[Method::Gls]).then(|| known.workspace());
            shortcuts = known.shortcuts.each_ref().map(|s| s.as_ref().map(Shortcut::workspace));
            let with_gain = request.needs_gain();
            let new = || Egls::new(sizes, &known.contrasts, &known.estimator, with_gain);
            egls = request.inverts().then(new);
        }
        let [ols_is_direct, residuals_are_direct] = shortcuts.each_ref().map(Option::is_none);
        let fits = Fits {
            ols: constants.ols.as_ref().map(|ols| ols.workspace(sizes, intervals && ols_is_direct)),
            gls,
            residuals: constants
                .residuals
                .as_ref()
                .map(|linear| linear.workspace(sizes, residuals_are_direct)),
            egls,
            jackknife: jackknife.then(|| Jackknife::new(sizes)),
            cv_egls: cv_egls.then(|| OfEgls::new(sizes)),
            shortcuts,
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
        for pair in [(ols, &mut fits.ols), (residuals, &mut fits.residuals)] {
            if let (Some(linear), Some(applied)) = pair {
                linear.apply(sample, applied);
                applied.estimate_variances(self.request.sizes);
            }
        }
        let Some(known) = generalised else { return };
        if let Some(gls) = &mut fits.gls {
            known.estimator.at(sample.mean, &mut gls.value);
        }
        if let Some(egls) = &mut fits.egls {
            egls.fit(sample, &known.contrasts, &known.estimator);
            for (i, applied) in [&mut fits.ols, &mut fits.residuals].into_iter().enumerate() {
                if let (Some(shortcut), Some(room), Some(applied)) =
                    (&known.shortcuts[i], &mut fits.shortcuts[i], applied)
                {
                    shortcut.variances(
                        egls,
                        self.request.sizes,
                        room,
                        &mut applied.estimates.variance,
                    );
                }
            }
            if let Some(jackknife) = &mut fits.jackknife {
                jackknife.fit(egls);
            }
        }
    }

    #[inline(always)]
    fn statistic<V: Lanes>(&self, test: Test, fits: &mut Fits<V>) -> Option<V> {
        Some(match test {
            Test::Rao => fits.egls.as_ref()?.rao_statistic(),
            Test::CvOls => cross_validation::of_ols(&fits.residuals.as_ref()?.estimates),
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
            Method::Ols => (&self.ols.as_ref()?.estimates, one),
            Method::Gls => (self.gls.as_ref()?, one),
            Method::Egls => (&self.egls.as_ref()?.estimates, one),
            Method::EglsRao => {
                (&self.egls.as_ref()?.estimates, self.egls.as_ref()?.rao_inflation())
            }
            Method::EglsJackknife => (&self.jackknife.as_ref()?.estimates, one),
        })
    }
}
