//! Queues against an event-by-event simulation and the formulas of queueing theory.

use replicarlo_common::Problem;
use replicarlo_common::rows::Rows;

use crate::trial::{Plain, Trial, assert_close, assert_mean, mean_and_se, numbers};

/// Each with the mean square of its times.
const TIMES: [(&str, f64); 5] = [
    ("exponential", 2.0),
    ("deterministic", 1.0),
    ("uniform", 4.0 / 3.0),
    ("erlang", 1.5),
    ("lognormal", std::f64::consts::E),
];

fn queue(top: &str, keys: &str) -> Result<Trial, Problem> {
    Trial::new(top, &format!("kind = 'queue'; {keys}"))
}

fn sojourn(rows: &Rows, point: usize) -> &[f64] {
    &rows.outcome(&format!("sojourn_{point}")).unwrap().value
}

/// Long runs, whose start from an empty queue is forgotten.
fn steady_state(keys: &str) -> Rows {
    let long = "customers = 10_000; warmup = 1000; replications = 2; terms = []; methods = ['ols']";
    queue("replicates = 200; seed = 1", &format!("{keys}; {long}")).unwrap().rows()
}

fn plain_times(draws: &mut Plain, distribution: &str, count: usize) -> Vec<f64> {
    if distribution == "lognormal" {
        return draws.normals(count).into_iter().map(|z| libm::exp(z - 0.5)).collect();
    }
    let time = |_| match distribution {
        "exponential" => -libm::log(draws.uniform()),
        "erlang" => -(libm::log(draws.uniform()) + libm::log(draws.uniform())) / 2.0,
        "uniform" => 2.0 * draws.uniform(),
        _ => 1.0,
    };
    (0..count).map(time).collect()
}

/// Every customer's sojourn time, by stepping from one event to the next.
fn plain_sojourns(arrivals: &[f64], services: &[f64], servers: usize, sjf: bool) -> Vec<f64> {
    let mut sojourns = vec![0.0; arrivals.len()];
    let (mut arrived, mut waiting, mut departures) = (0, Vec::new(), Vec::<f64>::new());
    while arrived < arrivals.len() || !departures.is_empty() {
        departures.sort_by(|a, b| b.total_cmp(a));
        let next_arrival = arrivals.get(arrived).copied().unwrap_or(f64::INFINITY);
        let now = departures.pop_if(|departure| *departure < next_arrival).unwrap_or_else(|| {
            waiting.push(arrived);
            arrived += 1;
            next_arrival
        });
        if sjf {
            waiting.sort_by(|&a, &b| services[a].total_cmp(&services[b]));
        }
        if departures.len() < servers && !waiting.is_empty() {
            let customer = waiting.remove(0);
            departures.push(now + services[customer]);
            sojourns[customer] = now + services[customer] - arrivals[customer];
        }
    }
    sojourns
}

#[test]
fn responses_match_an_event_by_event_simulation() {
    let points = [(0.8, 1, false), (0.8, 1, true), (2.7, 3, false), (2.7, 3, true), (3.1, 2, true)];
    let design = "service_time = [0.8, 0.8, 2.7, 2.7, 3.1], servers = [1, 1, 3, 3, 2], \
                  sjf = [0, 1, -1, 1, 1]";
    for (index, (arrivals, _)) in TIMES.into_iter().enumerate() {
        let services = TIMES[(index + 2) % TIMES.len()].0;
        let keys = format!(
            "design = {{ {design} }}; arrivals = '{arrivals}'; services = '{services}'; \
             customers = 61; warmup = 10; replications = 3; methods = ['ols']"
        );
        for generator in ["xoshiro256++", "minstd"] {
            let top = format!("replicates = 11; seed = 3; generator = '{generator}'");
            let trial = queue(&top, &keys).unwrap();
            let (rows, mut draws) = (trial.rows(), Plain::Minstd(3));
            for replicate in 0..rows.len {
                if generator != "minstd" {
                    draws = Plain::xoshiro(3, replicate);
                }
                let (data, mut means) = (trial.data(replicate as u64), [0.0; 5]);
                for j in 0..3 {
                    let gaps = plain_times(&mut draws, arrivals, 81);
                    let times: Vec<f64> = (0..81).map(|i| gaps[..=i].iter().sum()).collect();
                    let sizes = plain_times(&mut draws, services, 81);
                    let responses = points.map(|(mean, servers, sjf)| {
                        let services: Vec<_> = sizes.iter().map(|size| size * mean).collect();
                        mean_and_se(&plain_sojourns(&times, &services, servers, sjf)[10..71]).0
                    });
                    assert_close(&numbers(&data["arrival_times"][j]), &times);
                    assert_close(&numbers(&data["job_sizes"][j]), &sizes);
                    assert_close(&numbers(&data["responses"][j]), &responses);
                    means = std::array::from_fn(|i| means[i] + responses[i] / 3.0);
                }
                assert_close(&[0, 1, 2, 3, 4].map(|i| sojourn(&rows, i)[replicate]), &means);
            }
        }
    }
}

#[test]
fn markovian_queues_follow_erlangs_formula() {
    let rows =
        steady_state("design = { service_time = [0.5, 0.8, 1.5, 4], servers = [1, 1, 2, 5] }");
    // M/M/1: 1 / (mu - 1).
    assert_mean(sojourn(&rows, 0), 1.0);
    assert_mean(sojourn(&rows, 1), 4.0);
    for (point, load, servers) in [(2, 1.5, 2), (3, 4.0, 5)] {
        let blocking = (1..=servers).fold(1.0, |b, k| load * b / (f64::from(k) + load * b));
        let s = f64::from(servers);
        let waits = s * blocking / (s - load * (1.0 - blocking));
        assert_mean(sojourn(&rows, point), load + waits * load / (s - load));
    }
}

#[test]
fn general_services_follow_pollaczek_and_khinchine() {
    for (services, mean_square) in TIMES {
        let rows =
            steady_state(&format!("design = {{ service_time = [0.7] }}; services = '{services}'"));
        assert_mean(sojourn(&rows, 0), 0.7 + 0.49 * mean_square / (2.0 * 0.3));
    }
}

/// In GI/M/1 an arrival waits with the probability sigma that solves sigma = A(mu (1 - sigma)),
/// where A is the Laplace transform of the gaps.
#[test]
fn general_arrivals_follow_the_embedded_chain() {
    let check = |arrivals: &str, transform: fn(f64) -> f64| {
        let sigma = (0..500).fold(0.5, |sigma, _| transform((1.0 - sigma) / 0.7));
        let rows =
            steady_state(&format!("design = {{ service_time = [0.7] }}; arrivals = '{arrivals}'"));
        assert_mean(sojourn(&rows, 0), 0.7 / (1.0 - sigma));
    };
    check("deterministic", |s| libm::exp(-s));
    check("uniform", |s| -libm::expm1(-2.0 * s) / (2.0 * s));
    check("erlang", |s| 4.0 / ((2.0 + s) * (2.0 + s)));
}

/// In M/G/1 a job of length x waits W / (1 - rho(x))^2, where W is half the mean square service
/// time and rho(x) the load of shorter jobs. For uniform services that integrates in closed form.
#[test]
fn shortest_job_first_has_its_exact_mean() {
    let rows = steady_state("design = { service_time = [0.8], sjf = [1] }; services = 'uniform'");
    let (load, root) = (0.8, 0.8f64.sqrt());
    let wait = load * load / 3.0 * (1.0 / (1.0 - load) + libm::atanh(root) / root);
    assert_mean(sojourn(&rows, 0), load + wait);
}

/// With two points the fitted line passes through both, so its slope is a plain difference.
#[test]
fn the_metamodel_is_fitted_to_the_responses() {
    let keys = "design = { service_time = [0.25, 0.75] }; customers = 50; replications = 6";
    let trial = queue("replicates = 10; seed = 1", keys).unwrap();
    let (rows, data) = (trial.rows(), trial.data(9));
    let slope = |j: usize| {
        let y = numbers(&data["responses"][j]);
        (y[1] - y[0]) / 0.5
    };
    let (mean, se) = mean_and_se(&[0, 1, 2, 3, 4, 5].map(slope));
    for name in ["ols_service_time", "egls_service_time"] {
        let outcome = rows.outcome(name).unwrap();
        assert_close(&[outcome.value[9], outcome.se[9]], &[mean, se]);
        assert_eq!(outcome.fixed_truth, None);
    }
}

#[test]
fn an_unstable_point_gets_a_notice() {
    let notices = |servers: &str| {
        let design = format!("design = {{ service_time = [0.5, 2, 0.9], Servers = {servers} }}");
        queue("replicates = 1; seed = 1", &format!("{design}; replications = 9")).unwrap().notices
    };
    assert!(notices("[1, 2, 1]")[0].contains("unstable for sojourn_1:"));
    assert!(notices("[1, 3, 1]").is_empty());
}

#[test]
fn bad_keys_are_explained() {
    for (keys, expected) in [
        ("", "`design` is missing"),
        ("design = { server = [1, 2] }", "did you mean `servers`"),
        ("design = { sjf = [0, 1], SJF = [1, 0] }", "`sjf` twice"),
        ("design = { servers = [1, 2.5] }", "`servers` cannot be 2.5, as in row 2"),
        ("design = { servers = [1, 1e9] }", "from 1 to"),
        ("design = { service_time = [0, 1] }", "a positive mean"),
        ("design = { sjf = [1, 2] }", "1 for shortest job first"),
        ("design = { sjf = [0, 1] }; customers = 0", "from 1 to"),
        ("design = { sjf = [0, 1] }; customers = 1e6", "the limit is"),
        ("design = { sjf = [0, 1] }; services = 'gamma'", "\"erlang\""),
        ("design = { sjf = [0, 1] }; methods = ['gls']", "true covariance"),
    ] {
        let problem = queue("replicates = 1; seed = 1", &format!("{keys}; replications = 9000"));
        let problem = problem.err().expect(keys).to_string();
        assert!(problem.contains(expected), "{keys}: {problem}");
    }
}
