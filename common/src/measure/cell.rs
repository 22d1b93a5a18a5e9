//! All the figures of one cell, from its summary and, where that is not enough, from its rows.
//!
//! One pass over the rows serves every measure but the quantiles and the median, and memory does
//! not grow with their number.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::formulas::{self, Estimate};
use super::gauge::{self, Gauge};
use super::infinite::Infinite;
use super::pairs::{is_of_reference, pairs};
use super::{Asked, Critical, Figure, Measure, Scan, quantile};
use crate::label::{Label, Labels, Role};
use crate::limits;
use crate::rows::{Outcome, Rows};
use crate::summary::{OutcomeSummary, Summary};

/// What to measure in one cell.
pub struct Measuring<'a> {
    /// The cell's merged summary.
    pub summary: &'a Summary,
    /// What the model declares of its outcomes beforehand.
    pub labels: &'a Labels,
    /// The critical value of a test at some alpha, from models whose tests give no p-value.
    pub critical: &'a dyn Fn(&str, f64) -> Option<Critical>,
    /// The further measures wanted.
    pub asked: &'a Asked,
    /// Whether rows are cheap to read. If not, they are read only for what is asked.
    pub rows_kept: bool,
    /// The one outcome of interest, if the others are not wanted.
    pub only: Option<&'a str>,
}

/// What [`Measuring`] found.
#[derive(Debug, Clone, Default)]
pub struct Measured {
    /// Outcome by outcome.
    pub figures: Vec<Figure>,
    /// Why some figures are undefined or absent.
    pub notices: Vec<String>,
    /// Of the outcomes that declare anything.
    pub labels: Labels,
}

/// A gauge, with the outcomes that it reads and the place of the one that it speaks for.
struct Reader {
    place: usize,
    purpose: Purpose,
    reads: [Arc<str>; 2],
    gauge: Box<dyn Gauge>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Figure(Measure),
    /// The summary gives the value of `se_error`, and the rows only a better error.
    ErrorOfSeError,
    CountOfInfinite,
}

impl Measuring<'_> {
    /// `scan` must replay exactly the rows behind the summary, in order. It is not called unless
    /// they are needed.
    pub fn measure<E>(&self, scan: &mut Scan<'_, E>) -> Result<Measured, E> {
        let outcomes = self.outcomes();
        let declared = outcomes.iter().filter(|outcome| !outcome.label.is_empty());
        let labels: Labels = declared.map(|o| (o.name.clone(), o.label.clone())).collect();
        let wanted: Vec<_> = (0..outcomes.len())
            .filter(|&place| self.only.is_none_or(|only| only == &*outcomes[place].name))
            .collect();

        let mut figures = vec![Vec::new(); outcomes.len()];
        let (mut readers, mut notices) = (Vec::new(), Vec::new());
        let partners = self.partners(&outcomes, &mut notices);
        for &place in &wanted {
            figures[place] = self.of_summary(&outcomes[place]);
            let partner = partners.get(place).and_then(|&partner| Some(&*outcomes[partner?]));
            self.add_readers(place, &outcomes[place], partner, &mut readers);
        }
        notices.extend(self.lacks_tests(&readers).then(|| {
            "no outcome is a record with `p`, so there are no rates at other alphas".into()
        }));
        notices.extend(endless_factors(&labels));
        if !readers.is_empty() {
            scan(&mut |rows| observe(&mut readers, &rows.with_levels(&labels)))?;
        }
        let mut infinite = HashMap::new();
        for Reader { place, purpose, gauge, .. } in readers {
            let (estimate, own) = (gauge.estimate(), &mut figures[place]);
            match purpose {
                Purpose::Figure(measure) => own.extend(figure(&outcomes[place], measure, estimate)),
                Purpose::ErrorOfSeError => correct_se_error(own, estimate.1),
                Purpose::CountOfInfinite => {
                    infinite.insert(place, (estimate.0 * estimate.2 as f64).round() as u64);
                }
            }
        }

        let chosen: Vec<_> = wanted.iter().map(|&place| &*outcomes[place]).collect();
        for (&place, ordered) in wanted.iter().zip(self.order_statistics(&chosen, scan)?) {
            figures[place].extend(ordered);
            figures[place].sort_by(|a, b| a.measure.order(&b.measure));
            let (outcome, count) = (&outcomes[place], infinite.get(&place).copied());
            let replicates = self.summary.replicates();
            notices
                .extend(Infinite::of(outcome).map(|i| i.notice(&outcome.name, count, replicates)));
        }
        Ok(Measured { figures: figures.concat(), notices, labels })
    }

    /// The summaries, with the model's labels, and with each level of a factor counted among the
    /// replicates that gave any level.
    fn outcomes(&self) -> Vec<Cow<'_, OutcomeSummary>> {
        let mut given: HashMap<_, u64> = HashMap::new();
        for outcome in self.summary.outcomes() {
            if let Some(factor) = outcome.label.factor() {
                *given.entry(factor).or_default() += outcome.rate.hits;
            }
        }
        let mut outcomes: Vec<_> = self.summary.outcomes().iter().map(Cow::Borrowed).collect();
        for outcome in &mut outcomes {
            if let Some(&count) = outcome.label.factor().and_then(|factor| given.get(factor)) {
                outcome.to_mut().rate.count = count;
            }
            if let Some(label) = self.labels.get(&outcome.name) {
                outcome.to_mut().label.fill_from(label);
            }
        }
        outcomes
    }

    fn partners(
        &self,
        outcomes: &[Cow<OutcomeSummary>],
        notices: &mut Vec<String>,
    ) -> Vec<Option<usize>> {
        let Some(reference) = self.asked.reference() else { return Vec::new() };
        let named: Vec<_> = outcomes.iter().map(|o| (&*o.name, &o.label)).collect();
        let partners = pairs(&named, reference);
        if !outcomes.is_empty() && partners.iter().all(Option::is_none) {
            notices.push(match named.iter().any(|&o| is_of_reference(o, reference)) {
                true => format!("no other method shares a term with the reference `{reference}`"),
                false => format!("there is no `{reference}` to compare with"),
            });
        }
        partners
    }

    /// Whether rates at other alphas were asked of outcomes that cannot give them.
    fn lacks_tests(&self, readers: &[Reader]) -> bool {
        let is_rate_at = |measure: &Measure| matches!(measure, Measure::RateAt(_));
        self.asked.measures().iter().any(is_rate_at)
            && !self.summary.outcomes().is_empty()
            && !readers.iter().any(|r| matches!(&r.purpose, Purpose::Figure(m) if is_rate_at(m)))
    }

    fn of_summary(&self, outcome: &OutcomeSummary) -> Vec<Figure> {
        let mut figures = formulas::figures(outcome);
        for &measure in self.asked.measures() {
            figures.extend(figure(outcome, measure, formulas::estimate(outcome, measure)));
        }
        figures
    }

    fn add_readers(
        &self,
        place: usize,
        outcome: &OutcomeSummary,
        partner: Option<&OutcomeSummary>,
        readers: &mut Vec<Reader>,
    ) {
        let other = &partner.unwrap_or(outcome).name;
        let mut add = |purpose, own: &Arc<str>, gauge| {
            readers.push(Reader { place, purpose, reads: [own.clone(), other.clone()], gauge });
        };
        for &measure in self.asked.measures() {
            let purpose = Purpose::Figure(measure);
            match measure {
                Measure::RateAt(alpha) => match (self.critical)(&outcome.name, alpha) {
                    Some(test) => add(purpose, &test.statistic, gauge::rate_above(test.value)),
                    None if outcome.label.role == Some(Role::Test) => {
                        add(purpose, &outcome.name, gauge::rate_of_p(alpha));
                    }
                    None => {}
                },
                // The summary has given it.
                Measure::RelativeBias if outcome.fixed_truth.is_some() => {}
                _ => gauge::single(measure, outcome)
                    .into_iter()
                    .for_each(|gauge| add(purpose, &outcome.name, gauge)),
            }
        }
        for measure in Measure::COMPARISONS {
            if let Some(gauge) = partner.and_then(|other| gauge::paired(measure, outcome, other)) {
                add(Purpose::Figure(measure), &outcome.name, gauge);
            }
        }
        if self.rows_kept && outcome.variance.count > 1 && outcome.value.count > 1 {
            add(Purpose::ErrorOfSeError, &outcome.name, gauge::se_error(outcome));
        }
        if let Some(part) = Infinite::of(outcome).filter(|_| self.rows_kept) {
            add(Purpose::CountOfInfinite, &outcome.name, part.gauge());
        }
    }

    /// The quantiles and the median bias of each of `outcomes`.
    fn order_statistics<E>(
        &self,
        outcomes: &[&OutcomeSummary],
        scan: &mut Scan<'_, E>,
    ) -> Result<Vec<Vec<Figure>>, E> {
        let mut figures = quantile::of_values(outcomes, &self.asked.probabilities(), scan)?;
        if self.asked.measures().contains(&Measure::MedianBias) {
            let medians = quantile::median_errors(outcomes, scan)?;
            figures.iter_mut().zip(medians).for_each(|(own, median)| own.extend(median));
        }
        Ok(figures)
    }
}

/// A worker stops a factor that has too many levels, but it sees only those of its own portion.
fn endless_factors(labels: &Labels) -> impl Iterator<Item = String> {
    let mut levels: BTreeMap<_, usize> = BTreeMap::new();
    labels.values().filter_map(Label::factor).for_each(|f| *levels.entry(f).or_default() += 1);
    levels.into_iter().filter(|&(_, count)| count > limits::LEVELS).map(|(factor, _)| {
        format!(
            "`{factor}` has more than {} levels, each with a rate of its own; return a number, or \
             a text with a few values",
            limits::LEVELS
        )
    })
}

fn observe(readers: &mut [Reader], rows: &Rows) {
    let by_name: HashMap<_, _> = rows.outcomes.iter().map(|o| (&o.name, o)).collect();
    let absent = Outcome::default();
    for Reader { reads, gauge, .. } in readers {
        let [own, other] = reads.each_ref().map(|name| *by_name.get(name).unwrap_or(&&absent));
        gauge.observe(own, other, rows.len);
    }
}

fn figure(outcome: &OutcomeSummary, measure: Measure, estimate: Estimate) -> Option<Figure> {
    let (value, mcse, count) = estimate;
    (count > 0).then(|| Figure::new(&outcome.name, measure, value, mcse, count))
}

fn correct_se_error(figures: &mut [Figure], mcse: f64) {
    let defined = |f: &&mut Figure| f.measure == Measure::SeError && f.mcse.is_some();
    if let Some(figure) = figures.iter_mut().find(defined).filter(|_| mcse.is_finite()) {
        figure.mcse = Some(mcse);
    }
}
