//! The flags that choose cells and figures, and that ask for further measures.

use clap::Args;
use replicarlo_common::measure::Measure;
use replicarlo_common::results::Results;
use replicarlo_proto::v1::SelectResultsRequest;
use replicarlo_report::{Chosen, Filter};

use crate::failure::{Failure, Result};

#[derive(Debug, Default, Args)]
pub(crate) struct Selection {
    /// Show only these outcomes; `*` and `?` are wildcards
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    outcome: Vec<String>,
    /// Show only these measures; `*` and `?` are wildcards. A full name, such as rmse, also asks
    /// for a measure that is not reported otherwise
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    measure: Vec<String>,
    /// Add the tests' rates at these levels, such as 0.01,0.1
    #[arg(long, value_name = "ALPHA", value_delimiter = ',', value_parser = alpha)]
    alphas: Vec<f64>,
    /// Compare every other method with this method or outcome
    #[arg(long, value_name = "METHOD")]
    reference: Option<String>,
}

#[derive(Debug, Default, Args)]
pub(crate) struct Cells {
    /// Take only the cells with these levels, such as 'n=50,rho=0', or the cell with this number.
    /// Repeat it to add others
    #[arg(long, value_name = "LEVELS")]
    cell: Vec<String>,
}

impl Selection {
    /// What to ask of the coordinator, but for the run's id.
    pub(crate) fn request(&self, cells: &Cells) -> SelectResultsRequest {
        let named = self.named().filter(|m| !Measure::PLAIN.contains(m) && !m.is_comparison());
        let further = named.chain(self.alphas.iter().map(|&alpha| Measure::RateAt(alpha)));
        let implied = self.implied_groups().concat();
        let implied = implied.iter().filter(|_| !self.measure.is_empty()).map(Measure::to_string);
        SelectResultsRequest {
            cells: cells.cell.clone(),
            outcomes: self.outcome.clone(),
            measures: self.measure.iter().cloned().chain(implied).collect(),
            further_measures: further.map(|measure| measure.to_string()).collect(),
            reference: self.reference.clone(),
            ..SelectResultsRequest::default()
        }
    }

    /// Keeps the figures wanted.
    pub(crate) fn choose(&self, results: Results) -> Result<Chosen> {
        let comparison = self.named().find(|measure| measure.is_comparison());
        if let Some(measure) = comparison.filter(|_| results.reference.is_none()) {
            return Err(Failure::Usage(format!(
                "`{measure}` compares methods; name the one to compare with, as in --reference ols"
            )));
        }
        let mut filter = Filter { outcomes: self.outcome.clone(), measures: self.measure.clone() };
        let implied = self.implied(&filter, &results);
        filter.measures.extend(implied.iter().map(Measure::to_string));
        Ok(filter.apply(results)?)
    }

    /// The measures that `--measure` names in full.
    fn named(&self) -> impl Iterator<Item = Measure> {
        self.measure.iter().flat_map(|name| name.parse()).filter(|m: &Measure| m.is_possible())
    }

    /// The measures that `--alphas` asks for, and those that `--reference` does.
    fn implied_groups(&self) -> [Vec<Measure>; 2] {
        let rates = self.alphas.iter().map(|&alpha| Measure::RateAt(alpha)).collect();
        [rates, self.reference.iter().flat_map(|_| Measure::COMPARISONS).collect()]
    }

    /// What `--alphas` and `--reference` ask for shows too, unless `--measure` picks among it.
    fn implied(&self, filter: &Filter, results: &Results) -> Vec<Measure> {
        let is_picked = |group: &Vec<_>| group.iter().any(|&measure| filter.takes_measure(measure));
        let exists = |measure: &Measure| {
            let mut figures = results.cells.iter().flat_map(|cell| &cell.figures);
            figures
                .any(|figure| figure.measure == *measure && filter.takes_outcome(&figure.outcome))
        };
        let groups = self.implied_groups().into_iter().filter(|group| !is_picked(group));
        groups.flatten().filter(exists).collect()
    }
}

fn alpha(text: &str) -> Result<f64, String> {
    let alpha = text.trim().parse().ok().filter(|&alpha| Measure::RateAt(alpha).is_possible());
    alpha.ok_or("give a number between 0 and 1, such as 0.01".into())
}
