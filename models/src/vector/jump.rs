//! Moves every lane's xoshiro256++ stream on by one batch.
//!
//! A jump is linear over GF(2), so the jumped state is the XOR of what each nibble of the state
//! would become alone. That is 64 look-ups, where `jump()` takes 256 steps for a single stream.

use std::sync::OnceLock;

use replicarlo_common::lanes::{Lanes, MAX_WIDTH, Words};
use replicarlo_common::stream::Xoshiro;
use replicarlo_common::vectorised;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Image([u64; 4]);

/// By word, nibble and the nibble's value.
type Table = [[[Image; 16]; 16]; 4];

/// The states in which the replicates of the next batch start.
pub(super) struct Starts {
    states: [[u64; 4]; MAX_WIDTH],
    table: &'static Table,
}

impl Starts {
    pub(super) fn new<V: Lanes>(first: Xoshiro) -> Self {
        static TABLES: [OnceLock<Box<Table>>; MAX_WIDTH + 1] = [const { OnceLock::new() }; _];
        let mut states = [first.0; MAX_WIDTH];
        for lane in 1..V::WIDTH {
            states[lane] = Xoshiro(states[lane - 1]).jumped(1).0;
        }
        Self { states, table: TABLES[V::WIDTH].get_or_init(|| tabulate(V::WIDTH as u64)) }
    }

    /// The next batch's states, word by word.
    pub(super) fn take<V: Lanes>(&mut self) -> [V::Words; 4] {
        vectorised!(V, {
            let mut taken = [V::Words::splat(0); 4];
            for (lane, state) in self.states[..V::WIDTH].iter_mut().enumerate() {
                let mut jumped = [0; 4];
                for (w, &word) in state.iter().enumerate() {
                    taken[w].lanes_mut()[lane] = word;
                    for (nibble, images) in self.table[w].iter().enumerate() {
                        let image = &images[(word >> (4 * nibble) & 15) as usize].0;
                        for i in 0..4 {
                            jumped[i] ^= image[i];
                        }
                    }
                }
                *state = jumped;
            }
            taken
        })
    }
}

fn tabulate(streams: u64) -> Box<Table> {
    let mut table = Box::new([[[Image([0; 4]); 16]; 16]; 4]);
    for bit in 0..256 {
        let mut unit = [0; 4];
        unit[bit / 64] = 1 << (bit % 64);
        let image = Xoshiro(unit).jumped(streams).0;
        let images = &mut table[bit / 64][bit % 64 / 4];
        for value in (0..16).filter(|value| value >> (bit % 4) & 1 == 1) {
            images[value] = Image(std::array::from_fn(|w| images[value].0[w] ^ image[w]));
        }
    }
    table
}
