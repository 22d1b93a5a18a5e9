//! Where a cell's streams begin, once its generator is known to be able to serve it.

use replicarlo_common::Problem;
use replicarlo_common::text::grouped;
use replicarlo_numerics::draws::Origin;
use replicarlo_numerics::stream::{Congruential, Generator, Xoshiro};

use replicarlo_common::model::Context;

/// The origin for a model whose every replicate takes `draws` uniforms.
pub(super) fn origin(context: &mut Context<'_>, draws: u64) -> Result<Origin, Problem> {
    let settings = context.experiment.settings();
    let (seed, first) = (settings.seed, context.first_stream);
    let generator = match settings.generator {
        Generator::Xoshiro => return Ok(Origin::Xoshiro(Xoshiro::seeded(seed).jumped(first))),
        Generator::Cyber205 => Congruential::Cyber205,
        Generator::Minstd => Congruential::Minstd,
    };
    check_seed(context, generator)?;
    check_period(context, generator, draws)?;
    if first > 0 {
        context.notices.push(
                "cells that start 2^40 replicates apart in a congruential sequence differ only in \
                 their draws' leading bits, so they are not independent; xoshiro256++ has no such flaw"
                    .into(),
            );
    }
    Ok(Origin::Congruential(generator.stretches(seed, draws, first)))
}

fn check_seed(context: &Context<'_>, generator: Congruential) -> Result<(), Problem> {
    let settings = context.experiment.settings();
    if generator.is_state(settings.seed) {
        return Ok(());
    }
    let message =
        format!("{} cannot start from the seed {}", settings.generator.name(), settings.seed);
    let kind = if generator.is_state(2) { "a" } else { "an odd" };
    let remedy = format!("give {kind} seed from 1 to {}", grouped(generator.modulus() - 1));
    Err(context.experiment.top().problem("seed", message, remedy))
}

fn check_period(context: &Context<'_>, generator: Congruential, draws: u64) -> Result<(), Problem> {
    let (settings, top) = (context.experiment.settings(), context.experiment.top());
    let served = (generator.period() / draws.max(1)).saturating_sub(context.first_stream);
    if settings.replicates <= served {
        return Ok(());
    }
    let (name, period) = (settings.generator.name(), grouped(generator.period()));
    let limit =
        format!("{name} repeats after {period} draws, and a replicate takes {}", grouped(draws));
    let instead = "use `generator = \"xoshiro256++\"`";
    Err(match served {
        0 if context.first_stream > 0 => top.problem(
            "common_random_numbers",
            format!("{limit}, so it cannot start cells 2^40 replicates apart"),
            format!("keep common random numbers, or {instead}"),
        ),
        0 => top.problem("generator", format!("{limit}, so it can serve no replicate"), instead),
        _ => top.problem(
            "generator",
            format!("{limit}, so it can serve at most L = {} replicates", grouped(served)),
            format!("set `replicates = {served}` or fewer, or {instead}"),
        ),
    })
}
