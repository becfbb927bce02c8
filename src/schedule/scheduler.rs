//! Runs a job's tasks, as many at a time as the memory cap has room for.

use super::wave::Wave;
use super::{Plan, Session, Work};
use crate::base::{Result, batches};
use crate::model::{Outcome, Task};

/// The most tasks that are planned at a time.
const WAVE: usize = 16_384;
/// The bytes that a task's results take while they wait for their wave to end: those of any task,
/// and of each score.
const TASK_BYTES: usize = 256;
const SCORE_BYTES: usize = 32;

pub(crate) struct Scheduler<'a> {
    pub session: &'a Session<'a>,
    pub plan: &'a Plan,
}

impl Scheduler<'_> {
    /// Forecasts every task, reduces each outcome by `digest` in parallel, and hands the results
    /// to `fold` in order. The GPUs and the CPU work side by side on tasks that are near each other.
    ///
    /// It waits for the session's threads, so it must not be called on one of them.
    pub fn run<'w, T: Sync, R: Send>(
        &self,
        works: impl Iterator<Item = Work<'w, T>>,
        digest: impl Fn(&Work<T>, Outcome) -> R + Sync,
        mut fold: impl FnMut(&Work<T>, R),
    ) -> Result<()> {
        let share = |work: &Work<T>| {
            (self.result_bytes(&work.task) as f64 / self.session.batch_bytes())
                .max(1.0 / WAVE as f64)
        };
        for wave in batches(works, 1.0, share) {
            let results = Wave::new(self.session, self.plan, &wave, &digest).run()?;
            wave.iter().zip(results).for_each(|(work, result)| fold(work, result));
        }
        Ok(())
    }

    /// Scores are small, but forecasts wait whole.
    fn result_bytes(&self, task: &Task) -> usize {
        let values = task.fits() * self.plan.horizon * task.series.columns();
        match task.actuals {
            Some(_) => TASK_BYTES + SCORE_BYTES * task.members.len(),
            None => TASK_BYTES + size_of::<f64>() * values,
        }
    }
}
