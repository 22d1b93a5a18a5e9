//! The draws alone, for the stage benchmark.

use std::hint::black_box;

use replicarlo_common::lanes::{Job, Lanes, Level};
use replicarlo_common::stream::{Streams, Xoshiro};

use super::Draws;
use super::origin::Origin;

/// Jumps to the streams of `replicates` replicates, and draws `normals` normals from each.
pub fn draw_only(replicates: usize, normals: usize) {
    Level::current().dispatch(Probe { replicates, normals });
}

struct Probe {
    replicates: usize,
    normals: usize,
}

impl Job for Probe {
    type Output = ();

    fn run<V: Lanes>(self) {
        let seeded = Xoshiro::seeded(1);
        let draws = Draws::<V>::resume(&Origin::Xoshiro(seeded), &seeded.checkpoint(0));
        let (mut draws, mut normals) = (draws.expect("a seeded state"), vec![V::splat(0.0); self.normals]);
        for _ in 0..self.replicates.div_ceil(V::WIDTH) {
            draws.next_batch();
            draws.fill_normals(black_box(&mut normals));
        }
    }
}
