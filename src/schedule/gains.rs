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
/// What a gain holds for. Machines that share a home folder thus keep theirs apart.
const KEYS: [&str; 5] = ["processor", "adapter", "api", "driver", "work"];

/// Measured gains from GPUs, by which [`Device::Auto`](crate::Device::Auto) decides in place of its
/// defaults. `kernelcast bench --save` measures and saves them.
///
/// A gain holds for one processor, adapter, driver and kind of work. They are kept in `gains.json` in the
/// user's cache folder, or in the folder that `KERNELCAST_CACHE` names. An engine reads that once.
#[derive(Clone, Debug, Default)]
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

    /// Notes that a job ran `speed_up` times as fast on `adapter`, its set-up aside, as on the CPU, where
    /// it gave the stats `on_cpu`. Returns false, and notes nothing, if the job has no work for a GPU or
    /// the speed-up is not a positive number.
    pub fn record(&mut self, adapter: &Adapter, on_cpu: &Stats, speed_up: f64) -> bool {
        let worth = speed_up * on_cpu.largest.threads.min(cores::physical()) as f64;
        let kind = on_cpu.largest.estimate.main_kind().filter(|_| is_worth(worth));
        self.worths.extend(kind.map(|kind| (key(adapter, kind), worth)));
        kind.is_some()
    }

    /// Replaces the saved gains by these, and gives the file's path.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if there is no cache folder, or the file cannot be written.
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
            Some(VERSION..) => return Err("it is from a later release"),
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
        let mut stats = Stats::default();
        let mut gains = Gains::default();
        stats.largest.threads = 1;
        assert!(!gains.record(&card, &stats, 7.0));
        stats.largest.estimate = Estimate::of(WorkKind::LongRidge, 1e9, 0.0);
        assert!(gains.record(&card, &stats, 7.0) && !gains.record(&card, &stats, f64::NAN));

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
        }
    }
}
