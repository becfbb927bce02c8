//! Submits work to a device and waits for it: never for ever, and never past a cancellation.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, Once};
use std::time::Duration;

use super::{Gpu, GpuJob};
use crate::backend::{Backend, Fault};
use crate::base::threads::lock;

/// How long a wait goes on before it looks for a cancellation.
const WAIT_SLICE: Duration = Duration::from_millis(20);
/// How long a submission may take, with those ahead of it, before the device counts as hung. They are
/// planned to take under a second; other programs may be using the device too.
const PATIENCE: Duration = Duration::from_secs(60);
const SOFTWARE_PATIENCE: Duration = Duration::from_secs(900);
/// How long a device that is closed may take to finish. A driver's threads can still be at work after a
/// loss or a cancellation, and crash if the process ends under them.
const LAST_WAIT: Duration = Duration::from_secs(3);

thread_local! {
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// Whoever submits next takes all pending writes along. The lock keeps a batch's writes together, so
/// that they cannot be dropped in part.
pub(super) struct Queue(Mutex<wgpu::Queue>);

impl Queue {
    pub fn new(queue: wgpu::Queue) -> Self {
        quieten_polls();
        Self(queue.into())
    }
}

impl GpuJob<'_> {
    /// Writes to some buffers, and then runs the commands that `record` gives.
    pub(super) fn submit(
        &self,
        writes: &[(&wgpu::Buffer, &[u8])],
        record: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<wgpu::SubmissionIndex, Fault> {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        #[cfg(test)]
        let record = |encoder: &mut _| self.gpu.sabotage.submit(|| record(encoder));
        record(&mut encoder);
        let commands = encoder.finish();

        let queue = lock(&self.gpu.queue.0);
        for (buffer, bytes) in writes {
            queue.write_buffer(buffer, 0, bytes);
            self.traffic.bytes_up.fetch_add(bytes.len() as u64, Relaxed);
        }
        self.traffic.submissions.fetch_add(1, Relaxed);
        queue.submit([commands]).ok_or_else(|| Fault::device("the driver refused some work"))
    }

    pub(super) fn wait_for(&self, submission: &wgpu::SubmissionIndex) -> Result<(), Fault> {
        self.wait_until(|| self.gpu.is_done(Some(submission), WAIT_SLICE))
    }

    /// Maps the start of `buffer`, once the work that uses it is done.
    pub(super) fn map(&self, buffer: &wgpu::Buffer, bytes: u64) -> Result<(), Fault> {
        let (sender, receiver) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..bytes, move |result| drop(sender.send(result)));
        // Any thread's poll may be the one that calls back.
        self.wait_until(|| {
            self.gpu.is_done(None, Duration::ZERO)?;
            let mapped = receiver.recv_timeout(WAIT_SLICE).ok();
            Ok(mapped.transpose().map_err(Fault::device)?.is_some())
        })
    }

    /// Slices are counted in place of time, so that a laptop's sleep is not taken for a hang.
    fn wait_until(&self, is_over: impl Fn() -> Result<bool, Fault>) -> Result<(), Fault> {
        let patience = if self.gpu.adapter.is_software() { SOFTWARE_PATIENCE } else { PATIENCE };
        for _ in 0..patience.as_millis() / WAIT_SLICE.as_millis() {
            self.check_cancelled()?;
            self.gpu.check_alive()?;
            if is_over()? {
                return Ok(());
            }
        }
        Err(self.gpu.give_up(format!("it gave no answer in {} seconds", patience.as_secs())))
    }
}

impl Gpu {
    /// Whether `submission`, or else all work, is done within `timeout`.
    fn is_done(
        &self,
        submission: Option<&wgpu::SubmissionIndex>,
        timeout: Duration,
    ) -> Result<bool, Fault> {
        let wait =
            wgpu::PollType::Wait { submission_index: submission.cloned(), timeout: Some(timeout) };
        let poll = || self.device.poll(wait);
        #[cfg(test)]
        let poll = || self.sabotage.poll(poll);
        // wgpu panics if a poll finds the device lost. Nothing that it left half done is used again.
        IS_POLLING.set(true);
        let polled = panic::catch_unwind(AssertUnwindSafe(poll));
        IS_POLLING.set(false);
        match polled {
            Ok(Ok(_)) => Ok(true),
            Ok(Err(wgpu::PollError::Timeout)) => Ok(false),
            Ok(Err(error)) => Err(Fault::device(error)),
            Err(payload) => Err(self.give_up(panic_reason(payload))),
        }
    }

    /// Dropping a queue waits for its work without a limit, so one that stays busy is left open.
    pub(super) fn abandon_if_busy(&self) {
        if !self.is_done(None, LAST_WAIT).unwrap_or(false) {
            std::mem::forget(lock(&self.queue.0).clone());
        }
    }
}

fn panic_reason(payload: Box<dyn Any + Send>) -> String {
    payload.downcast::<String>().map_or_else(|_| "the driver failed".into(), |text| *text)
}

/// A panic in a poll becomes a warning, so it is not printed as well. All others are as before.
fn quieten_polls() {
    static ONCE: Once = Once::new();
    if !std::thread::panicking() && cfg!(panic = "unwind") {
        ONCE.call_once(|| {
            let report = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                if !IS_POLLING.get() {
                    report(panic);
                }
            }));
        });
    }
}
