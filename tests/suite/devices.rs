//! Choosing devices and sharing work among them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use kernelcast::{CancelToken, Device, Engine, Generator, Plan, Progress, Stats};

use crate::support::{engine, has_gpu, wavy};
use crate::{grid, panel};

#[test]
fn a_later_name_replaces_those_before_it() {
    if has_gpu() {
        let builder = || Engine::builder().adapter("nonesuch");
        assert!(
            builder().build().is_err() && builder().adapters(["", "nonesuch"]).build().is_err()
        );
        assert_eq!(builder().adapter("").build().unwrap().adapters().count(), 1);
    }
}

#[test]
fn idle_cores_take_a_gpus_work_only_on_request() {
    if has_gpu() {
        let panel = Generator::Sines.panel(200, 40, 1).unwrap();
        let sweep = |with_cpu| {
            let builder = Engine::builder().device(Device::Gpu).memory(1 << 20);
            let engine = builder.with_cpu(with_cpu).build().unwrap();
            let sweep = engine.sweep(&panel, &grid(&["kam(order=2)"]), &Plan::new(2).windows(3));
            let stats = engine.take_stats();
            (sweep.unwrap().scores(), stats.gpu_fits + stats.cpu_redone)
        };
        let (alone, all) = sweep(false);
        let (shared, some) = sweep(true);
        assert!(all == 600 && (1..600).contains(&some), "{all}, {some}");
        assert!(shared.iter().zip(&alone).all(|(a, b)| (a / b - 1.0).abs() < 1e-3));
    }
}

#[test]
fn tasks_that_a_gpu_scores_itself_share_larger_tiles() {
    if has_gpu() {
        let tiles = Arc::new(AtomicUsize::new(0));
        let seen = Arc::clone(&tiles);
        let count = move |progress: Progress| {
            seen.fetch_add(usize::from(progress.done > 0), Relaxed);
        };
        let builder = Engine::builder().device(Device::Gpu).threads(1).memory(1 << 20);
        let engine = builder.on_progress(count).build().unwrap();
        let tiles = |refit| {
            let panel = Generator::Sines.panel(8, 60, 1).unwrap();
            let plan = Plan::new(1).windows(30).refit(refit);
            engine.sweep(&panel, &grid(&["kem(order=1..4)"]), &plan).unwrap();
            tiles.swap(0, Relaxed)
        };
        // Without refits, the host solves the systems.
        assert!(tiles(true) == 1 && tiles(false) >= 4);
    }
}

#[test]
fn stats_name_the_fits_that_no_gpu_could_take() {
    let specs = ["kam(order=[2,65,66])", "ar", "lssvr(lags=2,reweight=1)"];
    let cpu_fits = |device| {
        let engine = engine(device);
        engine.sweep(&panel(&[&wavy(140, 1)]), &grid(&specs), &Plan::new(1).windows(2)).unwrap();
        let fits = engine.take_stats().cpu_fits.into_iter();
        fits.map(|own| format!("{} {} {:?}", own.fits, own.model, own.limit)).collect::<Vec<_>>()
    };
    let expected = ["2 ar None", r#"4 kam Some("order over 64")"#, "2 lssvr None"];
    assert_eq!(cpu_fits(Device::Auto), expected);
    assert_eq!(cpu_fits(Device::Cpu), [""; 0]);
}

/// The stats of a backtest that is cancelled once it has its device.
fn planned(device: Device, spec: &str, length: usize, windows: usize) -> Stats {
    let token = CancelToken::new();
    token.cancel();
    let engine = Engine::builder().device(device).cancel_token(&token).build().unwrap();
    let plan = Plan::new(6).windows(windows).season(12);
    assert!(engine.backtest(&panel(&[&wavy(length, 1)]), &grid(&[spec]), &plan).is_err());
    engine.take_stats()
}

#[test]
fn stats_say_why_a_device_was_chosen() {
    let reason = |device, spec| planned(device, spec, 100, 1).reason;
    assert_eq!(reason(Device::Cpu, "kem"), "the CPU was asked for");
    assert_eq!(reason(Device::Auto, "ar"), "the job has no work that a GPU can take");
    assert!(reason(Device::Auto, "kem").starts_with("no GPU could gain"));
    assert!(!has_gpu() || reason(Device::Gpu, "ar") == "a GPU was asked for");
}

#[test]
fn each_pool_of_the_default_model_counts_as_work_for_a_gpu() {
    let work = |spec, windows| planned(Device::Cpu, spec, 600, windows).portable_work;
    let one = work("auto", 1);
    assert!(one > 0.0 && (3.5 * one..4.0 * one).contains(&work("auto", 4)));
    assert_eq!(work("auto(pool=false)", 4), 0.0);
}

#[cfg(feature = "cli")]
mod command {
    use std::fs;

    use super::has_gpu;
    use crate::command::{Finished, Folder, finish};

    const SWEEP: &str = "sweep in.csv --horizon 2 --windows 4 --model kam(order=1..2,sigma=1..4) --stats stats.json";

    fn with_cache(folder: &Folder, cache: &str, line: &str) -> Finished {
        let finished = finish(folder.command(line).env("KERNELCAST_CACHE", cache));
        assert_eq!(finished.code, 0, "{}", finished.err);
        finished
    }

    #[test]
    fn two_copies_of_a_driver_are_two_cards_that_give_the_bytes_of_one() {
        let mut drivers = fs::read_dir("/usr/share/vulkan/icd.d").into_iter().flatten().flatten();
        let name = format!("lvp_icd.{}.json", std::env::consts::ARCH);
        let lavapipe = drivers
            .find(|own| [&*name, "lvp_icd.json"].iter().any(|name| own.file_name() == *name));
        let Some(lavapipe) = lavapipe.filter(|_| has_gpu()) else {
            // scripts/test installs it on Linux.
            let is_required = std::env::var_os("KERNELCAST_REQUIRE_GPU").is_some();
            assert!(!(is_required && cfg!(target_os = "linux")), "lavapipe is missing");
            return eprintln!("left out: two cards, which need lavapipe");
        };
        let folder = Folder::with_sines();
        let copies = ["a.json", "b.json"].map(|name| folder.path(name));
        for copy in &copies {
            fs::copy(lavapipe.path(), copy).unwrap();
        }
        let copies = std::env::join_paths(copies).unwrap();
        let run = |line: &str| finish(folder.command(line).env("VK_DRIVER_FILES", &copies));

        let Finished { out, err, .. } = run("devices");
        assert!(out.contains("software] #1") && out.contains("software] #2"), "{out}");
        assert!(err.contains("--adapter") && !out.contains("--adapter"), "{err}");
        let second = run(&format!("{SWEEP} --adapter #2"));
        assert!(folder.stats()["adapter"].as_str().unwrap().ends_with("#2"));
        let both = run(&format!("{SWEEP} --adapter llvmpipe --adapter llvmpipe --memory 500K"));
        assert_eq!((both.out, both.err.matches("using").count()), (second.out, 2));
        let stats = folder.stats();
        let fits = [0, 1].map(|own| stats["adapters"][own]["fits"].as_u64().unwrap());
        assert!(!fits.contains(&0) && stats["gpu_fits"] == fits[0] + fits[1], "{stats}");
    }

    #[test]
    fn the_json_tells_size_from_kind() {
        let folder = Folder::with_sines();
        folder.run("generate sines --series 1 --length 140 -o in.csv");
        folder.run("sweep in.csv --horizon 1 --windows 1 --model kam(order=65) --model ar --stats stats.json");
        let stats = folder.stats();
        assert_eq!(
            stats["too_large"].to_string(),
            r#"[{"model":"kam","fits":1,"limit":"order over 64"}]"#
        );
        assert_eq!(stats["cpu_only"].to_string(), r#"[{"model":"ar","fits":1}]"#);
        assert!(stats["submissions"] == 0 && stats["refined"] == 0 && stats["reason"].is_string());
    }

    #[test]
    fn the_pipeline_cache_is_never_a_reason_to_fail() {
        if has_gpu() {
            let folder = Folder::with_sines();
            let line = format!("{SWEEP} --device gpu");
            let first = with_cache(&folder, "cache", &line);
            let files = fs::read_dir(folder.path("cache")).into_iter().flatten();
            let files: Vec<_> = files.map(|file| file.unwrap().path()).collect();
            assert_eq!(files.len(), usize::from(first.err.contains("[vulkan")));
            let is_as_first = |cache| {
                let run = with_cache(&folder, cache, &line);
                (&run.out, &run.err) == (&first.out, &first.err)
            };
            // Sound, absent, and where no folder can be.
            assert!(["cache", "", "in.csv/cache"].into_iter().all(is_as_first));
            for file in files {
                fs::write(&file, "damaged").unwrap();
                assert!(is_as_first("cache") && fs::read(&file).unwrap() != b"damaged");
            }
        }
    }

    #[test]
    fn bench_saves_a_gain_for_each_kind_of_work_and_replaces_a_damaged_file() {
        if has_gpu() {
            let folder = Folder::with_sines();
            let bench = |spec| format!("bench in.csv --horizon 2 --model {spec} --save");
            fs::write(folder.path("gains.json"), "{").unwrap();
            let ignored = "gains.json is ignored: it is damaged";
            assert!(with_cache(&folder, ".", "devices").err.contains(ignored));
            assert!(with_cache(&folder, ".", &bench("kam(order=2)")).err.contains(ignored));
            let unsaved = with_cache(&folder, ".", &bench("ar")).err;
            assert!(unsaved.contains("no gain is saved") && !unsaved.contains("saved the gains"));
            assert!(!with_cache(&folder, ".", &bench("lssvr(lags=3)")).err.contains(ignored));
            let saved = folder.read("gains.json");
            assert!(saved.contains(r#""sums""#) && saved.contains(r#""short_ridge""#), "{saved}");

            let refused = finish(folder.command(&bench("kam")).env("KERNELCAST_CACHE", ""));
            assert!(refused.code == 1 && refused.err.contains("no cache folder"));
        }
    }
}
