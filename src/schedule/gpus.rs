//! Which GPUs an engine opens, and which of them a job gets.

use std::sync::OnceLock;

use super::Gains;
use super::crossover::{Crossover, Prospect};
use crate::backend::Adapter;
use crate::backend::gpu::{Found, Gpu};
use crate::base::{Error, Result};

pub(crate) enum Gpus {
    /// The CPU was asked for.
    None,
    /// Every job gets all that would open.
    AskedFor { open: Vec<Gpu>, warnings: Vec<String> },
    /// A job gets the one that gains most. Unset until a job is big enough to look.
    Auto(OnceLock<Hardware>),
}

/// What [`Device::Auto`](super::Device::Auto) chooses from.
pub(crate) struct Hardware {
    /// Each is opened when a job first wants it.
    cards: Vec<(Found, OnceLock<Result<Gpu, String>>)>,
    gains: Result<Gains, String>,
}

/// A job's GPUs, and why it has those or none.
#[derive(Default)]
pub(super) struct Choice<'a> {
    pub gpus: Vec<&'a Gpu>,
    pub reason: String,
    pub warnings: Vec<String>,
}

impl Choice<'_> {
    fn cpu(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), ..Self::default() }
    }
}

impl Gpus {
    /// Opens a card for each name, or the best one if there are no names.
    pub fn open(names: &[String]) -> Result<Self> {
        let found = Found::all();
        let adapters: Vec<_> = found.iter().map(|own| &own.adapter).collect();
        let (open, warnings) = open_each(&adapters, names, |index| found[index].open())?;
        Ok(Self::AskedFor { open, warnings })
    }

    pub fn opened(&self) -> Vec<&Gpu> {
        match self {
            Self::None => Vec::new(),
            Self::AskedFor { open, .. } => open.iter().collect(),
            Self::Auto(hardware) => {
                let cards = hardware.get().into_iter().flat_map(|hardware| &hardware.cards);
                cards.filter_map(|(_, gpu)| gpu.get()?.as_ref().ok()).collect()
            }
        }
    }

    pub(super) fn choose(&self, job: &Crossover) -> Choice<'_> {
        match self {
            Self::None => Choice::cpu("the CPU was asked for"),
            Self::AskedFor { open, warnings } => {
                let outcome = if open.is_empty() { ", but none would open" } else { "" };
                let reason = format!("a GPU was asked for{outcome}");
                Choice { gpus: open.iter().collect(), reason, warnings: warnings.clone() }
            }
            Self::Auto(hardware) => match job.ruled_out() {
                Some(reason) => Choice::cpu(reason),
                None => hardware.get_or_init(Hardware::find).choose(job),
            },
        }
    }
}

impl Hardware {
    fn find() -> Self {
        let hardware = Found::all().into_iter().filter(|found| !found.adapter.is_software());
        Self {
            cards: hardware.map(|found| (found, OnceLock::new())).collect(),
            gains: Gains::load().map_err(|error| error.to_string()),
        }
    }

    fn choose(&self, job: &Crossover) -> Choice<'_> {
        let adapters = self.cards.iter().map(|(found, _)| &found.adapter);
        let prospects = job.prospects(adapters, self.gains.as_ref().unwrap_or(&Gains::default()));
        let open = |index: usize| {
            let (found, gpu) = &self.cards[index];
            let gpu = gpu.get_or_init(|| found.open().map_err(|error| error.to_string()));
            gpu.as_ref().map_err(String::clone)
        };
        let (gpu, mut reason, warnings) = best_that_opens(prospects, open);
        if let Err(ignored) = &self.gains {
            reason += &format!("; {ignored}");
        }
        Choice { gpus: gpu.into_iter().collect(), reason, warnings }
    }
}

/// The first of `prospects` that gains and opens. Also gives the reason, and warnings.
fn best_that_opens<T>(
    prospects: Vec<Prospect>,
    open: impl Fn(usize) -> Result<T, String>,
) -> (Option<T>, String, Vec<String>) {
    let why_none = match prospects.first() {
        None => "no hardware GPU was found".into(),
        Some(best) if best.gains => "no GPU that gains would open".into(),
        Some(best) => best.reason.clone(),
    };
    let mut failures = Vec::new();
    for prospect in prospects.into_iter().filter(|prospect| prospect.gains) {
        match open(prospect.index) {
            Ok(gpu) => return (Some(gpu), prospect.reason, failures),
            Err(failure) => failures.push(failure),
        }
    }
    (None, why_none, as_warnings(failures, true))
}

/// For each name, the first adapter that matches it, is another card and opens. Also gives warnings.
fn open_each<T>(
    adapters: &[&Adapter],
    names: &[String],
    open: impl Fn(usize) -> Result<T>,
) -> Result<(Vec<T>, Vec<String>)> {
    let any = [String::new()];
    let names = if names.is_empty() { &any } else { names };
    if let Some(name) = names.iter().find(|name| !adapters.iter().any(|own| own.matches(name))) {
        return Err(no_match(name, adapters));
    }
    let mut left: Vec<_> = (0..adapters.len()).collect();
    let mut opened = Vec::new();
    let mut failures = Vec::new();
    for name in names {
        let matching: Vec<_> =
            left.iter().copied().filter(|&own| adapters[own].matches(name)).collect();
        if matching.is_empty() {
            failures.push(format!("no further card matches '{name}'"));
        }
        for index in matching {
            left.retain(|&other| other != index);
            match open(index) {
                Ok(gpu) => {
                    opened.push(gpu);
                    left.retain(|&other| !adapters[other].is_same_card(adapters[index]));
                    break;
                }
                Err(error) => failures.push(error.to_string()),
            }
        }
    }
    let warnings = as_warnings(failures, opened.is_empty());
    Ok((opened, warnings))
}

fn as_warnings(failures: Vec<String>, is_on_cpu: bool) -> Vec<String> {
    if is_on_cpu && !failures.is_empty() {
        return vec![format!("running on the CPU: {}", failures.join("; "))];
    }
    failures
}

fn no_match(name: &str, adapters: &[&Adapter]) -> Error {
    let found: Vec<_> = adapters.iter().map(ToString::to_string).collect();
    Error::Device(if !cfg!(feature = "gpu") {
        "no GPU adapter: this build lacks the `gpu` feature".into()
    } else if found.is_empty() {
        "no GPU adapter was found; install a Vulkan, Metal or DirectX 12 driver, or use the CPU"
            .into()
    } else {
        format!("no GPU adapter matches '{name}' (found: {})", found.join("; "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::AdapterKind;
    use crate::model::WorkKind;
    use crate::schedule::Estimate;

    #[test]
    fn auto_takes_the_best_card_that_gains_and_opens() {
        let all = [("small", AdapterKind::Integrated), ("big", AdapterKind::Discrete)]
            .map(|(name, kind)| Adapter::imagined(name, kind, "vulkan"));
        let estimate = &Estimate::of(WorkKind::Sums, 1e11, 0.0);
        for (cores, broken, expected, why, warnings) in [
            (2, &[][..], Some(1), "a GPU gains", 0),
            (2, &[1], Some(0), "with small", 1),
            (2, &[0, 1], None, "would open", 1),
            (16, &[1], None, "would open", 1),
            (64, &[0, 1], None, "no GPU gains", 0),
        ] {
            let job = Crossover { estimate, cores, with_cpu: false };
            let open = |index| if broken.contains(&index) { Err("no".into()) } else { Ok(index) };
            let (card, reason, told) =
                best_that_opens(job.prospects(all.iter(), &Gains::default()), open);
            assert_eq!((card, told.len()), (expected, warnings), "{cores}, {broken:?}");
            assert!(reason.contains(why), "{reason}");
        }
    }

    /// Two identical cards and a third, each through two APIs. Gives the places of those that are
    /// opened, and the warnings.
    fn opened(names: &[&str], broken: &[usize]) -> Result<(Vec<usize>, Vec<String>)> {
        let through = |api| {
            ["RTX 4070", "RTX 4070", "Arc"]
                .map(|name| Adapter::imagined(name, AdapterKind::Discrete, api))
        };
        let all = Adapter::numbered(&["vulkan", "dx12"].map(through).concat());
        let names: Vec<_> = names.iter().map(ToString::to_string).collect();
        let open = |index| match broken.contains(&index) {
            true => Err(Error::Device(format!("cannot open {}", all[index]))),
            false => Ok(index),
        };
        open_each(&all.iter().collect::<Vec<_>>(), &names, open)
    }

    #[test]
    fn each_name_takes_another_card() {
        for (names, expected, warnings) in [
            (&[][..], &[0][..], 0),
            (&["rtx 4070 [vulkan, discrete GPU]"], &[0], 0),
            (&["RTX 4070 [dx12, discrete GPU] #2"], &[4], 0),
            (&["4070 #2"], &[1], 0),
            (&["#2", "arc #1"], &[1, 2], 0),
            (&["4070", "4070"], &[0, 1], 0),
            (&["4070", "dx12"], &[0, 4], 0),
            (&["4070", "4070", "4070"], &[0, 1], 1),
            (&["arc", "arc"], &[2], 1),
        ] {
            let (places, told) = opened(names, &[]).unwrap();
            assert_eq!((&places[..], told.len()), (expected, warnings), "{names:?}");
        }
        for names in [&["4070 #3"][..], &["arc #2"], &["4070", "radeon"]] {
            assert!(matches!(opened(names, &[]), Err(Error::Device(_))), "{names:?}");
        }
    }

    #[test]
    fn an_adapter_that_will_not_open_gives_way_to_the_next_and_then_to_the_cpu() {
        let (places, warnings) = opened(&[], &[0]).unwrap();
        assert_eq!(places, [1]);
        assert_eq!(warnings, ["cannot open RTX 4070 [vulkan, discrete GPU] #1"]);
        assert_eq!(opened(&["arc"], &[2]).unwrap().0, [5]);

        let (places, warnings) = opened(&["arc"], &[2, 5]).unwrap();
        assert!(places.is_empty() && warnings.len() == 1);
        assert!(warnings[0].starts_with("running on the CPU: cannot open Arc [vulkan"));
    }
}
