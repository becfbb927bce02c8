//! What this machine's GPUs were measured to be worth.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Stats, cores};
use crate::backend::Adapter;
use crate::base::{Error, Result, cache};
use crate::model::WorkKind;

const FILE_NAME: &str = "gains.json";
const MOST_FILE_BYTES: usize = 1 << 20;
/// The key whose value is the file's version.
const VERSION_KEY: &str = "kernelcast_gains";
const VERSION: u64 = 1;
const LATER: &str = "it is from a later release";
/// What a gain holds for. Machines that share a home folder thus keep theirs apart.
const KEYS: [&str; 5] = ["processor", "adapter", "api", "driver", "work"];

/// Measured gains from GPUs, by which [`Device::Auto`](crate::Device::Auto) decides in place of its
/// defaults. `kernelcast bench --save` measures and saves them.
///
/// A gain holds for one processor, adapter, driver and kind of work. They are kept in `gains.json` in the
/// user's cache folder, or in the folder that `KERNELCAST_CACHE` names. An engine reads that once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gains {
    /// The cores that would be as fast.
    worths: BTreeMap<[String; KEYS.len()], f64>,
}

impl Gains {
    /// The saved gains, which are none if there is no file.
    ///
    /// # Errors
    ///
    /// [`Error::Data`] if the file cannot be read, is damaged, or is from a later release.
    pub fn load() -> Result<Self> {
        cache::path(FILE_NAME).map_or_else(|| Ok(Self::default()), |path| Self::read(&path))
    }

    /// Notes what the adapter of `on_gpu` was worth, from the stats of one job there and on the CPU.
    ///
    /// Returns false, and notes nothing, unless that adapter ran the job without a fault, and nearly
    /// all of the work that a GPU can take is of one kind.
    pub fn record(&mut self, on_cpu: &Stats, on_gpu: &Stats) -> bool {
        let is_sound = on_gpu.dispatches > 0 && on_gpu.warnings.is_empty();
        let cores = on_cpu.largest.threads.min(cores::physical());
        let worth = device_speed_up(on_cpu, on_gpu) * cores as f64;
        let (Some(adapter), Some(kind)) = (&on_gpu.adapter, on_cpu.largest.estimate.only_kind())
        else {
            return false;
        };
        let is_kept = is_sound && is_worth(worth);
        if is_kept {
            self.worths.insert(key(adapter, kind), worth);
        }
        is_kept
    }

    /// Replaces the saved gains by these, and gives the file's path.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if there is no cache folder, or the file cannot be written or is from a later release.
    pub fn save(&self) -> Result<PathBuf> {
        let lacking = || io::Error::other("there is no cache folder; name one in KERNELCAST_CACHE");
        let path = cache::path(FILE_NAME).ok_or_else(lacking)?;
        self.write(&path)
            .map_err(|error| io::Error::other(format!("{}: {error}", path.display())))?;
        Ok(path)
    }

    /// The cores that `adapter` was as fast as.
    pub(super) fn worth(&self, adapter: &Adapter, kind: WorkKind) -> Option<f64> {
        self.worths.get(&key(adapter, kind)).copied()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.worths.is_empty()
    }

    fn read(path: &Path) -> Result<Self> {
        let gains = match cache::read(path, MOST_FILE_BYTES) {
            Ok(Some(bytes)) => Self::parse(&bytes).map_err(String::from),
            Ok(None) => Ok(Self::default()),
            Err(error) => Err(error.to_string()),
        };
        gains.map_err(|why| Error::data(None, format!("{} is ignored: {why}", path.display())))
    }

    fn parse(bytes: &[u8]) -> Result<Self, &'static str> {
        const DAMAGED: &str = "it is damaged";
        let file: Value = serde_json::from_slice(bytes).map_err(|_| DAMAGED)?;
        match file[VERSION_KEY].as_u64() {
            Some(VERSION) => {}
            Some(VERSION..) => return Err(LATER),
            _ => return Err("it is not a file of gains"),
        }
        let entry = |entry: &Value| {
            let key = KEYS.iter().map(|key| Some(entry[key].as_str()?.to_owned()));
            let worth = entry["cores"].as_f64().filter(|&worth| is_worth(worth))?;
            Some((key.collect::<Option<Vec<_>>>()?.try_into().ok()?, worth))
        };
        let entries = file["gains"].as_array().ok_or(DAMAGED)?;
        Ok(Self { worths: entries.iter().map(entry).collect::<Option<_>>().ok_or(DAMAGED)? })
    }

    fn write(&self, path: &Path) -> Result<()> {
        let saved = cache::read(path, MOST_FILE_BYTES).ok().flatten();
        if saved.is_some_and(|bytes| Self::parse(&bytes).err() == Some(LATER)) {
            return Err(io::Error::other(format!("{LATER}; delete it to replace it")).into());
        }
        let entry = |(key, worth): (&[String; KEYS.len()], &f64)| {
            let mut entry: Value = KEYS.into_iter().zip(key.clone()).collect();
            entry["cores"] = json!(worth);
            entry
        };
        let entries: Vec<_> = self.worths.iter().map(entry).collect();
        let file = json!({ VERSION_KEY: VERSION, "gains": entries });
        cache::write(path, format!("{file:#}\n").as_bytes())
    }
}

/// On the work that the device took. The crossover counts the host's part separately.
fn device_speed_up(on_cpu: &Stats, on_gpu: &Stats) -> f64 {
    let on_device = on_gpu.upload_seconds + on_gpu.compute_seconds + on_gpu.download_seconds;
    let spared = on_cpu.seconds - on_gpu.host_seconds;
    // Feeding a slow device may cost the host more than it spares.
    f64::max(spared / on_device, on_cpu.seconds / (on_device + on_gpu.host_seconds))
}

fn key(adapter: &Adapter, kind: WorkKind) -> [String; KEYS.len()] {
    let Adapter { name, api, driver, .. } = adapter.clone();
    [cores::processor(), name, api, driver, kind.name().into()]
}

fn is_worth(cores: f64) -> bool {
    cores.is_finite() && cores > 0.0
}

#[cfg(test)]
impl Gains {
    pub(super) fn of(adapter: &Adapter, kind: WorkKind, worth: f64) -> Self {
        Self { worths: [(key(adapter, kind), worth)].into() }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::backend::AdapterKind;
    use crate::schedule::Estimate;

    #[test]
    fn a_saved_gain_holds_for_its_own_adapter_driver_and_work() {
        let card = Adapter::imagined("card", AdapterKind::Discrete, "vulkan");
        let mut gains = Gains::default();
        let mut on_cpu = Stats { seconds: 8.0, ..Stats::default() };
        let on_gpu = Stats {
            adapter: Some(card.clone()),
            dispatches: 1,
            compute_seconds: 1.0,
            host_seconds: 1.0,
            ..Stats::default()
        };
        on_cpu.largest.threads = 1;
        assert!(!gains.record(&on_cpu, &on_gpu), "no work for a GPU");
        on_cpu.largest.estimate = Estimate::of(WorkKind::LongRidge, 1e9, 0.0);
        assert!(gains.record(&on_cpu, &on_gpu));
        assert!(!gains.record(&on_cpu, &Stats { dispatches: 0, ..on_gpu.clone() }));
        assert!(!gains.record(&Stats { seconds: f64::NAN, ..on_cpu.clone() }, &on_gpu));
        on_cpu.largest.estimate.portable[WorkKind::Sums as usize] = 0.9e9;
        assert!(!gains.record(&on_cpu, &on_gpu), "two kinds of work");

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        assert!(Gains::read(&path).unwrap().is_empty());
        gains.write(&path).unwrap();
        let gains = Gains::read(&path).unwrap();
        let twin = Adapter { number: Some(2), ..card.clone() };
        let updated = Adapter { driver: "2.0".into(), ..card.clone() };
        let worths = [&card, &twin, &updated].map(|own| gains.worth(own, WorkKind::LongRidge));
        assert_eq!(worths, [Some(7.0), Some(7.0), None]);
        assert_eq!(gains.worth(&card, WorkKind::Sums), None);

        let saved = fs::read_to_string(&path).unwrap();
        fs::write(&path, saved.replace(&cores::processor(), "another")).unwrap();
        assert_eq!(Gains::read(&path).unwrap().worth(&card, WorkKind::LongRidge), None);
        for (text, why) in [
            (&saved[..saved.len() / 2], "damaged"),
            (&saved.replace("7.0", "-7.0"), "damaged"),
            (&saved.replace("driver", "pilot"), "damaged"),
            (&saved.replace("gains\": 1", "gains\": 2"), "later release"),
            ("[1, 2]", "not a file of gains"),
            (&" ".repeat(MOST_FILE_BYTES + 1), "too large"),
        ] {
            fs::write(&path, text).unwrap();
            let error = Gains::read(&path).unwrap_err().to_string();
            assert!(error.contains(why) && error.contains(FILE_NAME), "{error}");
            assert_eq!(gains.write(&path).is_err(), why == "later release");
        }
    }
}
