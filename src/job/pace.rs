//! How much of a sweep to run before its results are next handed on.
//!
//! The devices come to rest at the end of each stint, so stints must not be short. No result depends
//! on where they end.

use std::time::{Duration, Instant};

use crate::schedule::Session;

/// What a stint should last at least. A GPU takes longer to come to rest and fill up again.
const SHORTEST: Duration = Duration::from_millis(250);
const SHORTEST_ON_GPU: Duration = Duration::from_secs(2);
const LONGEST: Duration = Duration::from_secs(60);
/// Between those, a stint lasts one part in this many of the time so far.
const TIME_PARTS: u32 = 50;
/// With so many steps for each thread, they spend little time waiting for the last one.
const STEPS_PER_THREAD: usize = 32;
const FIRST_STEPS_PER_THREAD: usize = 2;
/// A stint is at most this many times the one before, whose speed may have been a fluke.
const GROWTH: usize = 8;

/// Counts in steps, each of which is one group on one series.
pub(super) struct Pace {
    steps: usize,
    threads: usize,
    shortest: Duration,
    started: Instant,
}

impl Pace {
    /// Stints that are short enough for a checkpoint to lose little.
    pub fn steady(session: &Session) -> Self {
        let threads = session.thread_count();
        let shortest = if session.has_gpu() { SHORTEST_ON_GPU } else { SHORTEST };
        Self { steps: FIRST_STEPS_PER_THREAD * threads, threads, shortest, started: Instant::now() }
    }

    /// The steps of the next stint.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// What a stint should last by now.
    pub fn interval(&self) -> Duration {
        (self.started.elapsed() / TIME_PARTS).clamp(self.shortest, LONGEST)
    }

    /// Learns from a stint of `steps` that `took` so long.
    pub fn note(&mut self, steps: usize, took: Duration) {
        // A stint that the end of its batch cut short says little, unless it was slow even so.
        if steps < self.steps && took < self.interval() {
            return;
        }
        let within = |time: Duration| (steps as f64 * time.div_duration_f64(took)) as usize;
        let fewest = within(LONGEST).clamp(self.threads, STEPS_PER_THREAD * self.threads);
        self.steps = within(self.interval()).min(self.steps.saturating_mul(GROWTH)).max(fewest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stints_settle_on_the_interval_unless_that_would_leave_threads_idle() {
        let settled = |step: Duration| {
            let shortest = LONGEST / 2;
            let mut pace = Pace { steps: 8, threads: 4, shortest, started: Instant::now() };
            (0..20).for_each(|_| pace.note(pace.steps, step * pace.steps as u32));
            pace.steps
        };
        assert!((29_999..=30_000).contains(&settled(Duration::from_millis(1))));
        assert_eq!(settled(Duration::from_millis(400)), 4 * STEPS_PER_THREAD);
        assert_eq!(settled(Duration::from_secs(100)), 4);
    }
}
