//! What is not a checkpoint of this sweep is refused by name, and left as it is.

use kernelcast::{
    Checkpoint, Device, Error, Events, JobKind, Metric, Panel, Plan, Point, ReadOptions, Role,
    Scale, Time,
};

use super::Job;
use crate::grid;
use crate::support::{engine, has_gpu};

#[track_caller]
fn assert_refused(job: &Job, device: Device, file: &[u8], words: &str) {
    let ran = job.resume(&engine(device), file);
    let error = ran.table.unwrap_err();
    assert!(matches!(error, Error::Data { .. }) && error.to_string().contains(words), "{error}");
    assert_eq!((&ran.file[..], ran.fits), (file, 0));
}

#[test]
fn other_options_are_named() {
    let small = Job::small();
    let job = Job {
        panel: small.panel.select(0..3).unwrap(),
        grid: grid(&["lssvr(lags=1..2)"]),
        ..small
    };
    let cpu = engine(Device::Cpu);
    let file = job.resume(&cpu, &[]).file;
    let pooled = cpu.pool(&job.panel, &job.grid, &job.plan, JobKind::Sweep).unwrap();
    let plan = || job.plan.clone();
    for (plan, words) in [
        (Plan::new(3).windows(3), "--horizon was 2, and is now 3"),
        (plan().windows(4), "--windows was 3, and is now 4"),
        (plan().step(1), "--step was 2"),
        (plan().train_size(30), "--train-size was not given, and is now 30"),
        (plan().refit(false), "--no-refit"),
        (plan().metric(Metric::Mae), "--metric was mse, and is now mae"),
        (plan().scale(Scale::None), "--scale"),
        (plan().season(7), "--season"),
        (plan().joint(true), "--joint"),
        (plan().point(Point::Mean), "--point"),
        (plan().top(1), "--top"),
        (plan().overall(true), "--overall was not given, and is now given"),
        (plan().pooled(pooled), "other pools"),
    ] {
        assert_refused(&job.with(|_| plan), Device::Cpu, &file, words);
    }
    for spec in
        ["lssvr(lags=[2,1])", "lssvr(lags=1..2,kernel=laplacian)", "krels(lags=1..2)", "auto"]
    {
        let other = Job { grid: grid(&[spec]), ..job.clone() };
        assert_refused(&other, Device::Cpu, &file, "--model gave other candidates");
    }
    if has_gpu() {
        assert_refused(&job, Device::Gpu, &file, "--device was cpu, and is now gpu");
    }
    let respelled = Job { grid: grid(&["lssvr(lags=1)", "lssvr(lags=2)"]), ..job.clone() };
    assert_eq!(respelled.resume(&cpu, &file).table.unwrap(), job.unbroken(Device::Cpu));
}

#[test]
fn other_data_are_named() {
    const TABLE: &str =
        "unique_id,ds,y,price\na,2024-01-01,1,7\na,2024-01-02,2,8\na,2024-01-03,4,9\n";
    let known = || ReadOptions::new().covariate("price", Role::Known);
    let read = |table: &str, options| Panel::read(table.as_bytes(), &options).unwrap();
    let job = |panel| Job { panel, grid: grid(&["naive"]), plan: Plan::new(1) };
    let file = job(read(TABLE, known())).resume(&engine(Device::Cpu), &[]).file;

    let mut eventful = read(TABLE, known());
    let (mut events, day) = (Events::new(), Time::from_date(2024, 1, 2).unwrap());
    events.add("fair", day..=day).unwrap();
    eventful.add_events(&events);
    for (panel, words) in [
        (read(&TABLE.replace("\na", "\nb"), known()), "other series"),
        (read(&TABLE.replace(",2,", ",2.0000000001,"), known()), "other values"),
        (read(&TABLE.replace("2024", "2025"), known()), "other times"),
        (read(&TABLE.replace(",8", ",6"), known()), "other covariates"),
        (read(TABLE, ReadOptions::new().covariate("price", Role::Past)), "other covariates"),
        (read(TABLE, known().holidays("US".parse().unwrap())), "--holidays"),
        (eventful, "other events"),
    ] {
        assert_refused(&job(panel), Device::Cpu, &file, words);
    }
}

#[test]
fn other_files_are_left_alone() {
    let job = Job::small();
    let refused = |file: &[u8], words| assert_refused(&job, Device::Cpu, file, words);
    refused(b"a", "is not a kernelcast checkpoint");
    refused(b"unique_id,ds,y\na,1,2\n", "is not a kernelcast checkpoint");
    refused(
        b"\x89KCSWEEP\r\n\x1a\n\x02\0\0\0",
        "has format version 2, which this kernelcast lacks",
    );

    let mut file = job.resume(&engine(Device::Cpu), &[]).file;
    let last = super::frames(&file).pop().unwrap();
    file[last.start] = 99;
    super::reseal(&mut file[last]);
    refused(&file, "has the kind of frame '99', which this kernelcast lacks");

    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(Checkpoint::open(&folder), Err(Error::Data { .. })));
    let absent = Checkpoint::open(folder.path().join("absent/c")).unwrap_err().to_string();
    assert!(absent.starts_with("cannot open the checkpoint") && absent.contains("absent"));
}

#[test]
fn one_sweep_at_a_time_has_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    let first = Checkpoint::open(&path).unwrap();
    assert!(
        Checkpoint::open(&path).unwrap_err().to_string().ends_with("another sweep is using it")
    );
    assert!(path.exists() && first.create_output(&path).is_err());
    drop(first);
    Checkpoint::open(&path).unwrap();
}
