//! One design point: identical servers that take customers from one line, and start idle.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

/// The customers of one replication, whom every design point serves.
pub(super) struct Customers<V> {
    /// When each arrives.
    pub(super) arrivals: Vec<V>,
    /// Each one's service time, in units of the mean.
    pub(super) sizes: Vec<V>,
    /// Those whose sojourn times make the response.
    pub(super) measured: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Station {
    /// The mean service time.
    pub(super) service_time: f64,
    pub(super) servers: usize,
    pub(super) shortest_first: bool,
}

/// Working memory that stations share.
pub(super) struct Floor<V> {
    /// When each server is next free, soonest first.
    free: Vec<V>,
    /// The same, for one lane.
    free_in_lane: Vec<f64>,
    /// Waiting customers, by the bits of their size, which order as sizes do, then by arrival.
    line: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<V> Default for Floor<V> {
    fn default() -> Self {
        Self { free: Vec::new(), free_in_lane: Vec::new(), line: BinaryHeap::new() }
    }
}

impl Station {
    /// The share of the servers' time that arrivals at rate 1 ask for.
    pub(super) fn load(self) -> f64 {
        self.service_time / self.servers as f64
    }

    /// The mean time from arrival to departure of the measured customers.
    pub(super) fn mean_sojourn<V: Lanes>(
        self,
        customers: &Customers<V>,
        floor: &mut Floor<V>,
    ) -> V {
        let mut total = V::splat(0.0);
        if self.shortest_first {
            for (lane, total) in total.lanes_mut().iter_mut().enumerate() {
                *total = self.shortest_job_first(customers, lane, floor);
            }
        } else {
            total = self.first_in_first_out(customers, &mut floor.free);
        }
        total / V::splat(customers.measured.len() as f64)
    }

    /// Kiefer and Wolfowitz's recursion, which has no branch and so runs in lanes.
    fn first_in_first_out<V: Lanes>(self, customers: &Customers<V>, free: &mut Vec<V>) -> V {
        let Customers { arrivals, sizes, measured } = customers;
        free.clear();
        free.resize(self.servers, V::splat(0.0));
        let (soonest, others) = free.split_at_mut(1);
        vectorised!(V, {
            let (mut soonest, mut total) = (soonest[0], V::splat(0.0));
            for (i, (&arrival, &size)) in arrivals[..measured.end].iter().zip(sizes).enumerate() {
                let (start, service) = (soonest.max(arrival), size * V::splat(self.service_time));
                if i >= measured.start {
                    total += (start - arrival) + service;
                }
                // The departure sinks into place from the late end, pushing the soonest out.
                soonest = start + service;
                for other in others.iter_mut().rev() {
                    (soonest, *other) = (soonest.min(*other), soonest.max(*other));
                }
            }
            total
        })
    }

    /// Each lane's line has its own length and order, so this takes one lane at a time.
    fn shortest_job_first<V: Lanes>(
        self,
        Customers { arrivals, sizes, measured }: &Customers<V>,
        lane: usize,
        Floor { free_in_lane: free, line, .. }: &mut Floor<V>,
    ) -> f64 {
        let (arrival, size) =
            (|i: usize| arrivals[i].lanes()[lane], |i: usize| sizes[i].lanes()[lane]);
        free.clear();
        free.resize(self.servers, 0.0);
        line.clear();
        let (mut next, mut left, mut total) = (0, measured.len(), 0.0);
        while left > 0 {
            while next < arrivals.len() && arrival(next) <= free[0] {
                line.push(Reverse((size(next).to_bits(), next)));
                next += 1;
            }
            // With nobody waiting, the server idles until the next arrival.
            let served = line.pop().map_or(next, |Reverse((_, customer))| customer);
            next += usize::from(served == next);
            let (start, service) = (free[0].max(arrival(served)), size(served) * self.service_time);
            if measured.contains(&served) {
                total += (start - arrival(served)) + service;
                left -= 1;
            }
            let mut soonest = start + service;
            for other in free[1..].iter_mut().rev() {
                (soonest, *other) = (soonest.min(*other), soonest.max(*other));
            }
            free[0] = soonest;
        }
        total
    }
}
