//! Whether a job gains from a GPU, and from which. `docs/performance.md` has the model.

use super::{Estimate, Gains};
use crate::backend::{Adapter, AdapterKind};

/// The cores that a GPU is taken to be worth until it is measured. A GeForce RTX 4070 is bound to about
/// 100 on a long ridge sweep and an Apple M2 to 15, and they stand for their kinds at about a third of
/// that. Apple's own get more, since no GPU of theirs is much smaller.
const DISCRETE_CORES: f64 = 32.0;
const INTEGRATED_CORES: f64 = 6.0;
const APPLE_CORES: f64 = 9.0;

/// A job, and the cores that it has.
pub(super) struct Crossover<'a> {
    pub estimate: &'a Estimate,
    /// The machine's physical cores. The thread cap plays no part, since the device shows in the last
    /// digits.
    pub cores: usize,
    /// Whether idle cores add their speed to the GPU's.
    pub with_cpu: bool,
}

/// What a job can expect of one adapter.
pub(super) struct Prospect {
    /// The adapter's place in the list.
    pub index: usize,
    pub gains: bool,
    pub reason: String,
    seconds: f64,
}

impl Crossover<'_> {
    /// Why no GPU could gain, however fast. Such a job is spared the search for one.
    pub fn ruled_out(&self) -> Option<String> {
        if self.estimate.main_kind().is_none() {
            return Some("the job has no work that a GPU can take".into());
        }
        let at_best = self.estimate.gpu_seconds(self.cores, |_| f64::INFINITY);
        (at_best >= self.estimate.cpu_seconds(self.cores)).then(|| {
            format!("no GPU could gain: {}, and {at_best:.1} s with any GPU", self.on_cpu())
        })
    }

    /// The hardware among `adapters`, the most promising first.
    pub fn prospects<'a>(
        &self,
        adapters: impl Iterator<Item = &'a Adapter>,
        gains: &Gains,
    ) -> Vec<Prospect> {
        let hardware = adapters.enumerate().filter(|(_, adapter)| !adapter.is_software());
        let mut all: Vec<_> =
            hardware.map(|(index, own)| self.prospect(index, own, gains)).collect();
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all
    }

    fn prospect(&self, index: usize, adapter: &Adapter, saved: &Gains) -> Prospect {
        let helpers = if self.with_cpu { self.cores as f64 } else { 0.0 };
        let worth = |kind| saved.worth(adapter, kind).unwrap_or(default_worth(adapter)) + helpers;
        let seconds = self.estimate.gpu_seconds(self.cores, worth);
        let gains = seconds < self.estimate.cpu_seconds(self.cores);
        let source = match self.estimate.main_kind().and_then(|kind| saved.worth(adapter, kind)) {
            Some(_) => "its measured gain",
            None if saved.is_empty() => "a default gain",
            None => "a default gain, since those saved are for other hardware, drivers or work",
        };
        let verdict = if gains { "a GPU gains" } else { "no GPU gains" };
        let reason =
            format!("{verdict}: {}, and {seconds:.1} s with {adapter}, by {source}", self.on_cpu());
        Prospect { index, gains, reason, seconds }
    }

    fn on_cpu(&self) -> String {
        let seconds = self.estimate.cpu_seconds(self.cores);
        let plural = if self.cores == 1 { "" } else { "s" };
        format!("its work is put at {seconds:.1} s on {} core{plural}", self.cores)
    }
}

fn default_worth(adapter: &Adapter) -> f64 {
    match adapter.kind {
        AdapterKind::Discrete => DISCRETE_CORES,
        _ if adapter.name.starts_with("Apple M") => APPLE_CORES,
        _ => INTEGRATED_CORES,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::AdapterKind::{Discrete, Integrated, Software};
    use crate::model::WorkKind;

    fn card(name: &str, kind: AdapterKind) -> Adapter {
        Adapter::imagined(name, kind, "vulkan")
    }

    /// The names of the adapters that a sweep of 100 seconds on one core would try, in order.
    fn tried<'a>(all: &'a [Adapter], cores: usize, with_cpu: bool, gains: &Gains) -> Vec<&'a str> {
        let estimate = &Estimate::of(WorkKind::Sums, 1e11, 3e9);
        let prospects = Crossover { estimate, cores, with_cpu }.prospects(all.iter(), gains);
        prospects.iter().filter(|own| own.gains).map(|own| all[own.index].name()).collect()
    }

    #[test]
    fn more_cores_ask_for_a_better_gpu() {
        let all = [
            card("soft", Software),
            card("small", Integrated),
            card("Apple M2", Integrated),
            card("big", Discrete),
        ];
        let none = Gains::default();
        assert_eq!(tried(&all, 4, false, &none), ["big", "Apple M2", "small"]);
        assert_eq!(tried(&all, 8, false, &none), ["big", "Apple M2"]);
        assert_eq!(tried(&all, 16, false, &none), ["big"]);
        assert_eq!(tried(&all, 32, false, &none), [""; 0]);
        assert_eq!(tried(&all, 32, true, &none), ["big"]);
    }

    #[test]
    fn measured_gains_overrule_the_defaults_but_never_for_software() {
        let all = [card("big", Discrete), card("small", Integrated), card("soft", Software)];
        let measured = |index: usize, kind, worth| {
            tried(&all, 16, false, &Gains::of(&all[index], kind, worth))
        };
        assert_eq!(measured(0, WorkKind::Sums, 10.0), [""; 0]);
        assert_eq!(measured(0, WorkKind::LongRidge, 10.0), ["big"]);
        assert_eq!(measured(1, WorkKind::Sums, 50.0), ["small", "big"]);
        assert_eq!(measured(2, WorkKind::Sums, 1e3), ["big"]);
    }

    #[test]
    fn small_jobs_and_those_left_to_the_host_never_look_for_a_gpu() {
        let is_ruled_out = |work, host| {
            let estimate = &Estimate::of(WorkKind::LongRidge, work, host);
            Crossover { estimate, cores: 8, with_cpu: false }.ruled_out().is_some()
        };
        assert!(is_ruled_out(0.0, 0.0) && is_ruled_out(5e9, 0.0) && is_ruled_out(1e11, 0.95e11));
        assert!(!is_ruled_out(1e11, 0.5e11));
    }
}
