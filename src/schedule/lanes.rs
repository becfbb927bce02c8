//! Keeps the GPUs and the CPU at work side by side.
//!
//! Each GPU has a few lanes, which pack its tiles and wait for it. A lane hands the results to the job's
//! threads and goes straight on. Those threads also run the CPU's own tiles.

use std::{iter, panic, thread};

use super::backlog::{Backlog, Load, Tile};
use super::quota::Quota;
use crate::base::threads::{self, Threads};
use crate::base::{Error, Result};

/// Two lanes keep both of a GPU's buffer sets in use. With cores to spare, two more prepare tiles meanwhile.
const FEWEST_LANES: usize = 2;
const MOST_LANES: usize = 4;

/// What is done with tiles. `Results` are a GPU's, not yet checked.
pub(super) trait Steps: Sync {
    type Results: Send;

    /// Runs on a lane. None if that GPU can do no more.
    fn on_gpu(&self, gpu: usize, tile: &Tile) -> Option<Self::Results>;

    fn settle(&self, gpu: usize, tile: &Tile, results: Self::Results);

    fn on_cpu(&self, tile: &Tile);
}

pub(super) struct Lanes<'a, S> {
    pub steps: &'a S,
    pub threads: &'a Threads,
    pub for_gpu: &'a Backlog,
    pub for_cpu: &'a Backlog,
    /// Each GPU's number, and the work that fills one of its tiles.
    pub gpus: Vec<(usize, f64)>,
    /// The host's memory for all the GPUs' tiles, until they are settled.
    pub bytes: usize,
    pub cpu_tile: Load,
    /// Whether idle cores take the GPUs' tasks too.
    pub with_cpu: bool,
}

struct Lane {
    gpu: usize,
    full: Load,
    first: Tile,
}

impl<S: Steps> Lanes<'_, S> {
    /// Runs both backlogs, but for what failing GPUs leave in theirs. The caller only waits, so it must
    /// not be one of the threads.
    pub fn run(&self) -> Result<()> {
        let memory = &Quota::new(self.bytes.max(1));
        // With one more, no core waits to be given its next. Any more would delay the settling.
        let places = &Quota::new(self.threads.current_num_threads() + 1);
        self.threads.in_place_scope(|host| {
            thread::scope(|scope| {
                let start = |lane| {
                    let feed = move || {
                        threads::on_lane(self.threads, || self.feed_gpu(lane, memory, host))
                    };
                    let started = thread::Builder::new().spawn_scoped(scope, feed);
                    started
                        .map_err(|error| Error::Device(format!("cannot start a thread: {error}")))
                };
                let lanes = self.deal().into_iter().map(start).collect::<Result<Vec<_>>>()?;
                self.feed_cpu(places, host);
                let mut ends = lanes.into_iter().map(thread::ScopedJoinHandle::join);
                ends.try_for_each(|end| end.unwrap_or_else(|cause| panic::resume_unwind(cause)))
            })
        })
    }

    /// The GPUs get their first tiles in turn, so a small job goes to the first GPU and starts few lanes.
    fn deal(&self) -> Vec<Lane> {
        let each = self.threads.current_num_threads().clamp(FEWEST_LANES, MOST_LANES);
        let count = each * self.gpus.len();
        let lane = |&(gpu, work): &(usize, f64)| {
            let full = Load { work, bytes: self.bytes / count };
            Some(Lane { gpu, full, first: self.for_gpu.for_gpu(full)? })
        };
        self.gpus.iter().cycle().take(count).map_while(lane).collect()
    }

    fn feed_gpu<'s>(&'s self, lane: Lane, memory: &'s Quota, host: &rayon::Scope<'s>) {
        let Lane { gpu, full, first } = lane;
        for tile in iter::once(first).chain(iter::from_fn(|| self.for_gpu.for_gpu(full))) {
            let claim = memory.claim(tile.iter().map(|task| task.on_gpu.bytes).sum());
            let Some(results) = self.steps.on_gpu(gpu, &tile) else {
                return self.for_gpu.put_back(tile);
            };
            host.spawn(move |_| {
                self.steps.settle(gpu, &tile, results);
                drop(claim);
            });
        }
    }

    fn feed_cpu<'s>(&'s self, places: &'s Quota, host: &rayon::Scope<'s>) {
        let shared = || if self.with_cpu { self.for_gpu.for_cpu(self.cpu_tile) } else { None };
        loop {
            let claim = places.claim(1);
            let Some(tile) = self.for_cpu.for_cpu(self.cpu_tile).or_else(shared) else { return };
            host.spawn(move |_| {
                self.steps.on_cpu(&tile);
                drop(claim);
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Condvar, Mutex};
    use std::time::Duration;

    use super::super::backlog::Waiting;
    use super::*;

    /// Only a test that has already failed waits this long.
    const DEADLOCK: Duration = Duration::from_secs(120);
    const ONE: Load = Load { work: 1.0, bytes: 1 };

    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Step {
        Gpu(usize),
        Settle,
        Cpu,
    }

    /// Logs each step as it begins, and then holds it until `may_end` allows.
    struct Script {
        log: Mutex<Vec<(Step, usize)>>,
        grown: Condvar,
        may_end: fn(Step, &dyn Fn(Step) -> usize) -> bool,
        broken: &'static [usize],
    }

    impl Script {
        fn new(may_end: fn(Step, &dyn Fn(Step) -> usize) -> bool) -> Self {
            Self { log: Mutex::default(), grown: Condvar::new(), may_end, broken: &[] }
        }

        fn take(&self, step: Step, tile: &Tile) {
            let mut log = self.log.lock().unwrap();
            log.extend(tile.iter().map(|task| (step, task.index)));
            self.grown.notify_all();
            let is_held = |log: &mut Vec<(Step, _)>| {
                !(self.may_end)(step, &|step| log.iter().filter(|own| own.0 == step).count())
            };
            let waited = self.grown.wait_timeout_while(log, DEADLOCK, is_held).unwrap();
            assert!(!waited.1.timed_out(), "{:?}", waited.0);
        }

        /// Runs tasks 0 to 19 for the GPUs and 20 to 24 for the CPU, a task to a tile, on one thread.
        /// Gives whether any are left.
        fn run(&self, gpus: usize, bytes: usize, with_cpu: bool) -> bool {
            let task = |index| Waiting { index, model: "", on_cpu: ONE, on_gpu: ONE };
            let [for_gpu, for_cpu] =
                &[0..20, 20..25].map(|own| Backlog::new(own.map(task).collect()));
            let gpus = (0..gpus).map(|gpu| (gpu, ONE.work)).collect();
            let threads = &threads::start(1).unwrap();
            let lanes = Lanes {
                steps: self,
                threads,
                for_gpu,
                for_cpu,
                gpus,
                bytes,
                cpu_tile: ONE,
                with_cpu,
            };
            lanes.run().unwrap();
            !(for_gpu.is_empty() && for_cpu.is_empty())
        }

        fn tasks(&self, steps: &[Step]) -> Vec<usize> {
            let log = self.log.lock().unwrap();
            let mut tasks: Vec<_> =
                log.iter().filter(|own| steps.contains(&own.0)).map(|own| own.1).collect();
            tasks.sort_unstable();
            tasks
        }
    }

    impl Steps for Script {
        type Results = ();

        fn on_gpu(&self, gpu: usize, tile: &Tile) -> Option<()> {
            (!self.broken.contains(&gpu)).then(|| self.take(Step::Gpu(gpu), tile))
        }

        fn settle(&self, _: usize, tile: &Tile, (): ()) {
            self.take(Step::Settle, tile);
        }

        fn on_cpu(&self, tile: &Tile) {
            self.take(Step::Cpu, tile);
        }
    }

    #[test]
    fn a_waiting_gpu_keeps_no_core_and_only_on_request_loses_its_tasks() {
        let script = Script::new(|step, begun| step == Step::Cpu || begun(Step::Cpu) == 5);
        assert!(!script.run(1, 100, false));
        assert_eq!(script.tasks(&[Step::Cpu]), Vec::from_iter(20..25));
        assert_eq!(script.tasks(&[Step::Settle]), Vec::from_iter(0..20));

        let script = Script::new(|step, begun| step == Step::Cpu || begun(Step::Cpu) == 23);
        assert!(!script.run(1, 100, true));
        assert_eq!(script.tasks(&[Step::Gpu(0)]), [0, 1]);
        assert_eq!(script.tasks(&[Step::Cpu]), Vec::from_iter(2..25));
    }

    #[test]
    fn a_busy_cpu_does_not_hold_up_the_gpu() {
        let script = Script::new(|step, begun| step == Step::Gpu(0) || begun(Step::Gpu(0)) == 20);
        assert!(!script.run(1, 100, false));
    }

    #[test]
    fn unsettled_tiles_of_all_gpus_stay_within_the_memory() {
        let script = Script::new(|step, begun| {
            let sent = begun(Step::Gpu(0)) + begun(Step::Gpu(1));
            assert!(sent <= begun(Step::Settle) + 3);
            step != Step::Cpu || sent >= 3
        });
        assert!(!script.run(2, 3, false));
    }

    #[test]
    fn a_failing_gpu_leaves_its_tasks_to_others() {
        let script = Script { broken: &[0], ..Script::new(|_, _| true) };
        script.run(2, 100, false);
        // Those that it was dealt may come back after the other has stopped, and are then the CPU's.
        let others: Vec<_> = script
            .tasks(&[Step::Settle])
            .into_iter()
            .filter(|task| ![0, 2].contains(task))
            .collect();
        assert_eq!(others, Vec::from_iter([1].into_iter().chain(3..20)));

        let script = Script { broken: &[0, 1], ..Script::new(|_, _| true) };
        assert!(script.run(2, 100, false) && script.tasks(&[Step::Settle]).is_empty());
    }
}
