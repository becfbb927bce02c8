//! Counters of the work that crosses to a device and back.

use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use crate::base::threads::lock;

const PHASES: usize = 4;

/// What a job has sent to the device and got back.
#[derive(Default)]
pub(crate) struct Traffic {
    pub submissions: AtomicU64,
    pub dispatches: AtomicU64,
    pub bytes_up: AtomicU64,
    pub bytes_down: AtomicU64,
    /// The fits that the device went on to refine.
    pub refined: AtomicU64,
    clock: Mutex<Clock>,
}

/// The parts of a round trip to the device. Round trips overlap, and a moment then counts for the
/// first of these that one of them is in.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Compute,
    Upload,
    Download,
    Setup,
}

#[derive(Default)]
struct Clock {
    /// The round trips in each phase.
    under_way: [usize; PHASES],
    seconds: [f64; PHASES],
    changed: Option<Instant>,
}

/// Times one round trip, until it is dropped.
pub(crate) struct Stopwatch<'a> {
    traffic: &'a Traffic,
    phase: Phase,
}

impl Traffic {
    pub fn stopwatch(&self, phase: Phase) -> Stopwatch<'_> {
        self.clock().under_way[phase as usize] += 1;
        Stopwatch { traffic: self, phase }
    }

    pub fn seconds(&self, phase: Phase) -> f64 {
        self.clock().seconds[phase as usize]
    }

    /// The clock, brought up to now.
    fn clock(&self) -> MutexGuard<'_, Clock> {
        let mut clock = lock(&self.clock);
        let now = Instant::now();
        let passed = now - clock.changed.replace(now).unwrap_or(now);
        if let Some(phase) = clock.under_way.iter().position(|&count| count > 0) {
            clock.seconds[phase] += passed.as_secs_f64();
        }
        clock
    }
}

impl Stopwatch<'_> {
    pub fn turn_to(&mut self, phase: Phase) {
        *self = self.traffic.stopwatch(phase);
    }
}

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        self.traffic.clock().under_way[self.phase as usize] -= 1;
    }
}
