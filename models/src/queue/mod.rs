//! `queue`: a regression metamodel of the mean sojourn time in a GI/G/s queue.
//!
//! Within a replication every design point serves the same customers. That correlates the
//! responses, which is what EGLS and the lack-of-fit tests are there to handle.

mod station;
mod times;

use replicarlo_common::experiment::{Field, Keys};
use replicarlo_common::label::Labels;
use replicarlo_common::measure::Critical;
use replicarlo_common::rows::{Declared, Form};
use replicarlo_common::text::{abridged, grouped, nearest};
use replicarlo_common::{Problem, limits, vectorised};
use replicarlo_numerics::lanes::Lanes;
use serde_json::{Value, json};

use self::station::{Customers, Floor, Station};
use self::times::Times;
use crate::Model;
use crate::regression::{Analysis, Design, Population, Terms, Workspace};
use crate::vector::{Draws, Kernel, Row, first_lane, into_model};
use replicarlo_common::model::{Context, Declaration};
use replicarlo_numerics::algebra::{Matrix, zeros};

const KEYS: [&str; 12] = [
    "kind",
    "design",
    "customers",
    "warmup",
    "arrivals",
    "services",
    "terms",
    "intercept",
    "replications",
    "methods",
    "tests",
    "intervals",
];
const COLUMNS: [&str; 3] = ["service_time", "servers", "sjf"];

pub(crate) const KIND: Declaration =
    Declaration { names_file: |key, _| key == "design", ..Declaration::in_process("queue") };

pub(crate) fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    let keys = context.keys.clone();
    keys.allow(&KEYS)?;
    let field = keys.require("design", "{ service_time = [0.3, 0.5, 0.7] }")?;
    let mut design = Design::from_columns(field)?;
    context.notices.append(&mut design.notices);
    let stations = read_stations(field, &design)?;
    let traffic = Traffic::read(&keys)?;
    let terms = Terms::read(&keys, &design)?;
    let analysis = Analysis::read(context, &terms, &Population::unknown(stations.len()))?;
    let visits = (stations.len() * analysis.replications()) as u64 * traffic.arrivals() as u64;
    if visits > limits::REPLICATE_STEPS {
        let (visits, limit) = (grouped(visits), grouped(limits::REPLICATE_STEPS));
        let message =
            format!("one replicate would serve {visits} customers, and the limit is {limit}");
        return Err(keys.problem("customers", message, "use fewer customers or replications"));
    }

    let identity = &mut context.identity;
    identity.integer(traffic.customers as u64).integer(traffic.warmup as u64);
    identity.integer(traffic.gaps as u64).integer(traffic.sizes as u64);
    for station in &stations {
        identity.float(station.service_time).integer(station.servers as u64);
        identity.integer(station.shortest_first.into());
    }
    context.notices.extend(unstable_notice(&stations));

    let sojourn = |point| Declared {
        name: format!("sojourn_{point}").into(),
        form: Form::Number,
        truth: None,
    };
    let outcomes = (0..stations.len()).map(sojourn).chain(analysis.outcomes().to_vec()).collect();
    into_model(context, Queue { stations, traffic, analysis, outcomes })
}

fn read_stations(field: Field<'_>, design: &Design) -> Result<Vec<Station>, Problem> {
    let is = |name: &str, column: &str| name.eq_ignore_ascii_case(column);
    if let Some(name) = design.names.iter().find(|name| !COLUMNS.iter().any(|c| is(name, c))) {
        let guess = nearest(name, COLUMNS).unwrap_or_default();
        return Err(field.problem(
            format!("a queue's design has no column {:?}", abridged(name, 80)),
            format!("did you mean `{guess}`? The columns are {}", COLUMNS.join(", ")),
        ));
    }
    let read = |column: &str, default: f64, is_valid: &dyn Fn(f64) -> bool, valid: &str| {
        let mut given =
            design.names.iter().zip(&design.columns).filter(|(name, _)| is(name, column));
        let values =
            given.next().map_or(vec![default; design.points()], |(_, values)| values.clone());
        if given.next().is_some() {
            return Err(field.problem(format!("the design has `{column}` twice"), "keep one"));
        }
        let Some(row) = values.iter().position(|&value| !is_valid(value)) else {
            return Ok(values);
        };
        let message =
            format!("`{column}` cannot be {:?}, as in row {} of the design", values[row], row + 1);
        Err(field.problem(message, format!("give {valid}")))
    };
    let (shortest, longest) = limits::MAGNITUDES.into_inner();
    let is_time = |time| (shortest..=longest).contains(&time);
    let is_count = |s: f64| s.fract() == 0.0 && (1.0..=limits::SERVERS as f64).contains(&s);
    let is_switch = |level| [-1.0, 0.0, 1.0].contains(&level);
    let times = read(
        "service_time",
        0.5,
        &is_time,
        &format!("a positive mean, from {shortest:e} to {longest:e}"),
    )?;
    let servers =
        read("servers", 1.0, &is_count, &format!("a whole number from 1 to {}", limits::SERVERS))?;
    let rules = read(
        "sjf",
        0.0,
        &is_switch,
        "1 for shortest job first, and 0 or -1 for first in, first out",
    )?;
    let station = |i: usize| Station {
        service_time: times[i],
        servers: servers[i] as usize,
        shortest_first: rules[i] == 1.0,
    };
    Ok((0..design.points()).map(station).collect())
}

fn unstable_notice(stations: &[Station]) -> Option<String> {
    let unstable = stations.iter().enumerate().filter(|(_, station)| station.load() >= 1.0);
    let listed: Vec<_> = unstable.map(|(point, _)| format!("sojourn_{point}")).collect();
    (!listed.is_empty()).then(|| {
        format!(
            "the queue is unstable for {}: with arrivals at rate 1 and service_time / servers of 1 \
             or more there is no steady state, so the sojourn time grows with `customers`",
            abridged(&listed.join(", "), 200)
        )
    })
}

/// How a replication's customers are drawn.
struct Traffic {
    customers: usize,
    warmup: usize,
    gaps: Times,
    sizes: Times,
}

impl Traffic {
    fn read(keys: &Keys<'_>) -> Result<Self, Problem> {
        let times = |key| keys.or(key, Times::Exponential, |field| field.choice(&Times::NAMES));
        Ok(Self {
            customers: keys.or("customers", 1000, |field| field.size(1..=limits::CUSTOMERS))?,
            warmup: keys.or("warmup", 100, |field| field.size(0..=limits::WARMUP_CUSTOMERS))?,
            gaps: times("arrivals")?,
            sizes: times("services")?,
        })
    }

    /// As many come after the measured customers as before them. Otherwise nobody would overtake
    /// the last ones, and shortest job first would look better than it is.
    fn arrivals(&self) -> usize {
        self.customers + 2 * self.warmup
    }

    fn draw<V: Lanes>(&self, draws: &mut Draws<V>, customers: &mut Customers<V>) {
        self.gaps.fill(draws, &mut customers.arrivals);
        self.sizes.fill(draws, &mut customers.sizes);
        vectorised!(V, {
            let mut clock = V::splat(0.0);
            for gap in &mut customers.arrivals {
                clock += *gap;
                *gap = clock;
            }
        })
    }
}

struct Queue {
    stations: Vec<Station>,
    traffic: Traffic,
    analysis: Analysis,
    outcomes: Vec<Declared>,
}

struct Scratch<V> {
    customers: Customers<V>,
    floor: Floor<V>,
    /// n x m.
    responses: Matrix<V>,
    workspace: Workspace<V>,
}

impl Queue {
    /// Fills in the responses, showing each replication's customers to `watch`.
    fn simulate<V: Lanes>(
        &self,
        Scratch { customers, floor, responses, .. }: &mut Scratch<V>,
        draws: &mut Draws<V>,
        mut watch: impl FnMut(&Customers<V>),
    ) {
        for replication in 0..responses.columns() {
            self.traffic.draw(draws, customers);
            watch(customers);
            for (point, station) in self.stations.iter().enumerate() {
                responses[(point, replication)] = station.mean_sojourn(customers, floor);
            }
        }
    }
}

impl Kernel for Queue {
    type Scratch<V: Lanes> = Scratch<V>;

    fn outcomes(&self) -> &[Declared] {
        &self.outcomes
    }

    fn labels(&self) -> Labels {
        self.analysis.labels()
    }

    fn critical(&self, test: &str, alpha: f64) -> Option<Critical> {
        self.analysis.critical(test, alpha)
    }

    fn draws(&self) -> u64 {
        let (Traffic { gaps, sizes, .. }, count) = (&self.traffic, self.traffic.arrivals());
        self.analysis.replications() as u64 * (gaps.draws(count) + sizes.draws(count))
    }

    fn scratch<V: Lanes>(&self) -> Scratch<V> {
        let (Traffic { customers, warmup, .. }, count) = (&self.traffic, self.traffic.arrivals());
        let measured = *warmup..warmup + customers;
        Scratch {
            customers: Customers { arrivals: zeros(count), sizes: zeros(count), measured },
            floor: Floor::default(),
            responses: Matrix::zeros(self.stations.len(), self.analysis.replications()),
            workspace: self.analysis.workspace(),
        }
    }

    fn batch<V: Lanes>(&self, scratch: &mut Scratch<V>, draws: &mut Draws<V>, row: &mut Row<V>) {
        self.simulate(scratch, draws, |_| {});
        let Scratch { responses, workspace, .. } = scratch;
        vectorised!(V, {
            for point in 0..responses.rows() {
                let mut total = V::splat(0.0);
                for &response in responses.row(point) {
                    total += response;
                }
                row.number(total / V::splat(responses.columns() as f64));
            }
            self.analysis.of_responses(responses, workspace, row);
        })
    }

    fn data<V: Lanes>(&self, draws: &mut Draws<V>) -> Value {
        let (mut scratch, mut arrivals, mut sizes) = (self.scratch(), Vec::new(), Vec::new());
        self.simulate(&mut scratch, draws, |customers| {
            if (arrivals.len() + 1) * self.traffic.arrivals() <= limits::REPLAYED_DRAWS {
                arrivals.push(first_lane(&customers.arrivals));
                sizes.push(first_lane(&customers.sizes));
            }
        });
        let mut responses = Matrix::zeros(self.analysis.replications(), self.stations.len());
        scratch.responses.transpose_into(&mut responses);
        let responses: Value =
            (0..responses.rows()).map(|j| first_lane(responses.row(j))).collect();
        json!({ "responses": responses, "arrival_times": arrivals, "job_sizes": sizes })
    }
}
