//! The draws alone, for the stage benchmark.

use std::hint::black_box;

use replicarlo_numerics::lanes::{Job, Lanes, Level};
use replicarlo_numerics::stream::{Streams, Xoshiro};
use replicarlo_numerics::vectorised;

use replicarlo_numerics::draws::{Draws, Origin};

/// A function that, given `replicates` and `normals`, jumps to the streams of that many more
/// replicates and draws that many normals from each.
pub fn draws_alone() -> Box<dyn FnMut(usize, usize)> {
    Level::current().dispatch(Start)
}

struct Start;

impl Job for Start {
    type Output = Box<dyn FnMut(usize, usize)>;

    fn run<V: Lanes>(self) -> Self::Output {
        let seeded = Xoshiro::seeded(1);
        let draws = Draws::<V>::resume(&Origin::Xoshiro(seeded), &seeded.checkpoint(0));
        let (mut draws, mut buffer) = (draws.expect("a seeded state"), Vec::new());
        Box::new(move |replicates, normals| {
            if buffer.len() < normals {
                buffer.resize(normals, V::splat(0.0));
            }
            let (draws, normals) = (&mut draws, &mut buffer[..normals]);
            vectorised!(V, {
                for _ in 0..replicates.div_ceil(V::WIDTH) {
                    draws.next_batch();
                    if !normals.is_empty() {
                        draws.fill_normals(black_box(normals));
                    }
                }
            })
        })
    }
}
