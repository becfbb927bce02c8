//! Sweeps that go on from a checkpoint.

#[cfg(all(feature = "cli", target_os = "linux"))]
mod command;
mod refusals;

use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use kernelcast::{
    Checkpoint, Device, Engine, Error, Generator, Grid, Metric, Panel, Plan, ReadOptions, Result,
};
use proptest::prelude::*;

use crate::support::{assert_close, cramped, devices, engine, seeded, wavy};
use crate::{csv_of, grid, panel};

const HEADER_BYTES: usize = 16;
/// A frame's kind and length, and those with its checksum.
const SUMMED_BYTES: usize = 9;
const START_BYTES: usize = 13;

#[derive(Clone)]
struct Job {
    panel: Panel,
    grid: Grid,
    plan: Plan,
}

/// What a run left: its table or its error, and the checkpoint.
struct Ran {
    table: Result<String>,
    file: Vec<u8>,
    fits: u64,
}

impl Job {
    fn small() -> Self {
        let mut panel = Generator::Sines.panel(5, 50, 0).unwrap();
        panel.push("short", &wavy(12, 1));
        panel.push("empty", &[]);
        let grid = grid(&["kem(order=1..3,sigma=1..4)", "ar(order=[2,9])", "naive"]);
        Self { panel, grid, plan: Plan::new(2).windows(3) }
    }

    fn with(&self, change: impl FnOnce(Plan) -> Plan) -> Self {
        Self { plan: change(self.plan.clone()), ..self.clone() }
    }

    /// Runs it from a checkpoint that holds `file`.
    fn resume(&self, engine: &Engine, file: &[u8]) -> Ran {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("c");
        fs::write(&path, file).unwrap();
        let sweep = Checkpoint::open(&path)
            .and_then(|mut own| own.sweep(engine, &self.panel, &self.grid, &self.plan));
        let table = sweep.map(|sweep| csv_of(&sweep));
        Ran { table, file: fs::read(&path).unwrap(), fits: engine.take_stats().fits }
    }

    fn unbroken(&self, device: Device) -> String {
        csv_of(&engine(device).sweep(&self.panel, &self.grid, &self.plan).unwrap())
    }
}

/// Where each frame of a whole file lies.
fn frames(file: &[u8]) -> Vec<Range<usize>> {
    let mut frames = Vec::new();
    let mut start = HEADER_BYTES;
    while start < file.len() {
        let length = u64::from_le_bytes(file[start + 1..start + SUMMED_BYTES].try_into().unwrap());
        frames.push(start..start + START_BYTES + length as usize);
        start += START_BYTES + length as usize;
    }
    frames
}

/// Gives a frame that was changed the checksum that suits it.
fn reseal(frame: &mut [u8]) {
    let mut sum = flate2::Crc::new();
    sum.update(&frame[..SUMMED_BYTES]);
    sum.update(&frame[START_BYTES..]);
    frame[SUMMED_BYTES..START_BYTES].copy_from_slice(&sum.sum().to_le_bytes());
}

#[test]
fn every_frame_saves_work_and_changes_no_byte() {
    let small = Job::small();
    let even = Generator::Sines.panel(3, 50, 1).unwrap();
    let jobs = [
        small.clone(),
        small.with(|plan| plan.top(2).metric(Metric::Rmse)),
        small.with(|plan| plan.overall(true).top(9)),
        Job {
            panel: even.clone(),
            grid: grid(&["lssvr(lags=1..6)"]),
            plan: Plan::new(2).joint(true),
        },
        Job { panel: even, grid: grid(&["auto", "direct"]), plan: Plan::new(2).windows(2) },
    ];
    for device in devices() {
        let (cramped, roomy) = (cramped(device), engine(device));
        for job in &jobs {
            let expected = job.unbroken(device);
            let whole = job.resume(&cramped, &[]);
            assert_eq!(whole.table.unwrap(), expected);
            let mut fits = Vec::new();
            for frame in frames(&whole.file) {
                let resumed = job.resume(&roomy, &whole.file[..frame.end]);
                assert_eq!(resumed.table.unwrap(), expected, "{device} after {frame:?}");
                fits.push(resumed.fits);
            }
            assert!(fits.is_sorted_by(|a, b| a >= b), "{fits:?}");
            fits.dedup();
            assert!(fits.len() > 2 && fits[0] == whole.fits && fits.ends_with(&[0]), "{fits:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(32))]
    #[test]
    fn a_file_torn_ten_times_anywhere_ends_as_one_run(
        tears in prop::collection::vec((0.0..1.0, 0usize..40), 10),
        overall: bool,
    ) {
        let job = Job::small().with(|plan| plan.overall(overall));
        let expected = job.unbroken(Device::Cpu);
        let engines = [cramped(Device::Cpu), engine(Device::Cpu)];
        let mut file = Vec::new();
        for (engine, (share, zeros)) in engines.iter().cycle().zip(tears) {
            let ran = job.resume(engine, &file);
            assert_eq!(ran.table.unwrap(), expected);
            assert_eq!(frames(&ran.file).last().unwrap().end, ran.file.len());
            file = ran.file[..(share * ran.file.len() as f64) as usize].to_vec();
            // A power cut may leave zeros where the last bytes should be.
            if file.len() >= frames(&ran.file)[0].end {
                file.resize(file.len() + zeros, 0);
            }
        }
    }

    #[test]
    fn a_changed_byte_is_redone_or_refused_and_a_resealed_one_never_panics(
        changes in prop::collection::vec((0.0..1.0, 1u8..), 12),
        overall: bool,
    ) {
        let job = Job::small().with(|plan| plan.overall(overall).top(3));
        let engine = cramped(Device::Cpu);
        let whole = job.resume(&engine, &[]);
        let expected = whole.table.unwrap();
        for (share, bits) in changes {
            let place = (share * whole.file.len() as f64) as usize;
            let mut file = whole.file.clone();
            file[place] ^= bits;
            let frame = frames(&whole.file).into_iter().find(|frame| place < frame.end).unwrap();
            match job.resume(&engine, &file) {
                Ran { table: Ok(table), .. } => assert_eq!(table, expected),
                refused => assert!(frame.start == HEADER_BYTES && refused.file == file),
            }
            reseal(&mut file[frame]);
            assert!(matches!(job.resume(&engine, &file).table, Ok(_) | Err(Error::Data { .. })));
        }
    }
}

#[test]
fn work_outlasts_a_failure_to_hand_it_on_and_progress_still_ends_at_its_total() {
    let Job { panel, grid, plan } = &Job::small();
    let latest = Arc::new(Mutex::new(None));
    let shared = Arc::clone(&latest);
    let builder = Engine::builder().device(Device::Cpu).memory(1);
    let engine =
        builder.on_progress(move |now| *shared.lock().unwrap() = Some(now)).build().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut checkpoint = Checkpoint::open(folder.path().join("c")).unwrap();

    let full = |_| Err(std::io::Error::from(std::io::ErrorKind::StorageFull).into());
    assert!(matches!(checkpoint.sweep_each(&engine, panel, grid, plan, full), Err(Error::Io(_))));
    let sweep = checkpoint.sweep(&engine, panel, grid, plan).unwrap();
    let (fits, progress) = (engine.take_stats().fits, latest.lock().unwrap().unwrap());
    assert_eq!(csv_of(&sweep), csv_of(&engine.sweep(panel, grid, plan).unwrap()));
    assert_eq!((fits, progress.done), (engine.take_stats().fits, progress.total));

    checkpoint.remove().unwrap();
    drop(Checkpoint::open(folder.path().join("unused")).unwrap());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_sweep_keeps_the_recipe_that_it_began_with() {
    let engine = engine(Device::Cpu);
    let job = |spec| Job { panel: panel(&[&wavy(60, 1)]), grid: grid(&[spec]), plan: Plan::new(2) };
    let file = job("auto").resume(&engine, &[]).file;
    let begun_with = |recipe: u8| {
        // The job's frame ends with its recipes, as zigzag varints.
        let mut file = file[..frames(&file)[0].end].to_vec();
        *file.last_mut().unwrap() = 2 * recipe;
        reseal(&mut file[HEADER_BYTES..]);
        job("auto").resume(&engine, &file).table
    };
    let first = job("auto(recipe=1)").unbroken(Device::Cpu).replace("(recipe=1)", "");
    assert_ne!(first, job("auto").unbroken(Device::Cpu));
    assert_eq!(begun_with(1).unwrap(), first);
    assert!(
        begun_with(60).unwrap_err().to_string().contains("a recipe that this kernelcast lacks")
    );
}

#[test]
fn the_checkpoints_of_format_version_1_go_on() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint_v1");
    let read = |name: String| fs::read(folder.join(name)).unwrap();
    let options = ReadOptions::new().covariate("price", kernelcast::Role::Known);
    let job = Job {
        panel: Panel::read(&read("shops.csv".into())[..], &options).unwrap(),
        grid: grid(&["ar(order=1..2)", "kem(order=2,sigma=1..3)", "naive", "auto(recipe=1)"]),
        plan: Plan::new(2).windows(2),
    };
    let cells = |table: &str| {
        let cells = || table.split([',', '\n']);
        let texts: Vec<_> = cells().filter(|cell| cell.parse::<f64>().is_err()).collect();
        (texts.join(" "), cells().filter_map(|cell| cell.parse().ok()).collect::<Vec<f64>>())
    };
    let engine = engine(Device::Cpu);
    for (name, overall) in [("series", false), ("overall", true)] {
        let job = job.with(|plan| plan.overall(overall));
        let file = read(format!("{name}.checkpoint"));
        let expected = cells(&String::from_utf8(read(format!("{name}.csv"))).unwrap());
        let mut fits = Vec::new();
        for frame in frames(&file) {
            let ran = job.resume(&engine, &file[..frame.end]);
            let (texts, numbers) = cells(&ran.table.unwrap());
            assert_eq!(texts, expected.0);
            assert_close(&numbers, &expected.1, 1e-7);
            fits.push(ran.fits);
        }
        assert!(fits[0] > 0 && fits.ends_with(&[0]), "{fits:?}");
    }
}
