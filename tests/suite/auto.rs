//! `auto` and `time_gp`.

use std::f64::consts::TAU;

use kernelcast::{Device, Engine, Forecasts, Generator, Panel, Plan, Predictions, Scorer, Status};

use crate::reference::read;
use crate::support::{assert_close, devices, engine, has_gpu, public_data, slow, wavy};
use crate::{grid, makers, panel, values};

fn forecast(series: &Panel, plan: &Plan) -> Forecasts {
    engine(Device::Cpu).forecast(series, &grid(&[]), plan).unwrap()
}

fn mae(y: &[f64], spec: &str, plan: &Plan) -> f64 {
    let backtest = engine(Device::Cpu).backtest(&panel(&[y]), &grid(&[spec]), plan).unwrap();
    Scorer::new().score(&Predictions::from(&backtest)).unwrap().overall.mae.unwrap()
}

/// Uniform on ±0.5, and the same on every run.
pub fn noise(t: usize) -> f64 {
    let mix = |z: u64| (z ^ (z >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    (mix(mix(mix(t as u64 + 1))) >> 11) as f64 / (1u64 << 53) as f64 - 0.5
}

fn cycle(length: usize, season: usize, seed: usize) -> Vec<f64> {
    (0..length)
        .map(|t| 20.0 + 8.0 * noise(1_000 * seed + t % season) + noise(7_777 * (seed + 1) + t))
        .collect()
}

fn crowd() -> Vec<Vec<f64>> {
    (0..30).map(|seed| cycle(40 + seed, 6, seed)).collect()
}

fn panel_of(series: &[Vec<f64>]) -> Panel {
    panel(&series.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

#[test]
fn any_season_is_followed_whether_given_or_detected() {
    for season in [5, 7, 52] {
        let y = cycle(9 * season + 20, season, season);
        let plan = Plan::new(season).windows(2);
        let repeating = mae(&y, "seasonal_naive", &plan.clone().season(season));
        assert!(mae(&y, "auto", &plan.clone().season(season)) < repeating, "{season}");
        assert!(mae(&y, "auto", &plan) < repeating, "{season}, detected");
    }
}

#[test]
fn a_weekly_load_is_forecast_at_least_as_well_as_by_last_week() {
    for day in [24, 48, 96, 144] {
        let load = |t: usize| {
            let peak = |at: f64, width: f64| {
                (-(((t % day) as f64 / day as f64 - at) / width).powi(2)).exp()
            };
            let shape = if t / day % 7 < 5 {
                peak(0.35, 0.08) + 0.8 * peak(0.75, 0.1)
            } else {
                0.6 * peak(0.55, 0.2) - 0.3
            };
            100.0 * (1.0 + shape) * (1.0 + 0.1 * noise(t))
        };
        // The horizon runs from Friday into the weekend.
        let y: Vec<_> = (0..34 * day).map(load).collect();
        let plan = Plan::new(2 * day);
        let ours = mae(&y, "auto", &plan.clone().season(day));
        let last_week = mae(&y, "seasonal_naive", &plan.season(7 * day));
        assert!(ours <= last_week, "{day}: {ours} against {last_week}");
    }
}

fn chaos() -> Vec<f64> {
    let panel = Generator::MackeyGlass.panel(1, 3_600, 0).unwrap();
    panel.get(0).unwrap().values().iter().step_by(6).copied().collect()
}

#[test]
fn a_deterministic_nonlinear_series_goes_to_lssvr() {
    let y = chaos();
    let plan = Plan::new(20).season(1);
    assert!(mae(&y, "auto", &plan) < 0.3 * mae(&y, "time_gp", &plan));
    let forecasts = forecast(&panel(&[&y, &cycle(600, 1, 1)]), &plan);
    assert_eq!(makers(&forecasts), [("lssvr", Status::Ok), ("auto", Status::Ok)]);
    let chosen = forecasts.iter().next().unwrap();
    assert_close(
        &chosen.model().unwrap().fit(&y).unwrap().forecast(20).unwrap().to_vec(),
        &chosen.values().to_vec(),
        1e-6,
    );
}

#[test]
fn straight_lines_stay_straight_even_in_a_crowd() {
    let lines: [fn(f64) -> f64; 4] =
        [|t| t, |t| 500.0 - 2.0 * t, |t| t - 60.0, |t| 10.0 + t + 5.0 * (TAU * t / 6.0).sin()];
    for (line, length) in lines.into_iter().flat_map(|line| [(line, 120), (line, 20)]) {
        let y: Vec<_> = (0..length + 18).map(|t| line(t as f64)).collect();
        let series = [vec![y[..length].to_vec()], crowd()].concat();
        assert_close(
            &values(&forecast(&panel_of(&series), &Plan::new(18).season(6)))[..18],
            &y[length..],
            0.05,
        );
    }
    let noisy: Vec<_> = (0..120).map(|t| 5.0 + t as f64 + 3.0 * noise(t)).collect();
    assert_close(
        &values(&forecast(&panel(&[&noisy]), &Plan::new(18).season(12)))[17..],
        &[142.0],
        1.5,
    );
}

#[test]
fn what_was_never_negative_stays_so() {
    let falling: Vec<_> = (0..40).map(|t| f64::from(39 - t)).collect();
    let forecasts = forecast(
        &panel(&[&falling, &falling.iter().map(|y| y - 1.0).collect::<Vec<_>>()]),
        &Plan::new(5).levels([95.0]),
    );
    let lowest: Vec<_> =
        forecasts.iter().map(|forecast| forecast.interval(95.0).unwrap().0[4]).collect();
    assert!(lowest[0] == 0.0 && lowest[1] < -5.0 && values(&forecasts)[..5] == [0.0; 5]);
}

#[test]
fn short_constant_intermittent_and_gappy_series_get_sensible_forecasts() {
    let intermittent: Vec<_> = (0..150).map(|t| if noise(t) > 0.25 { 4.0 } else { 0.0 }).collect();
    let whole = cycle(108, 12, 1);
    let mut gappy = cycle(96, 12, 1);
    [3, 20, 21, 22, 50, 84, 85, 86, 87, 88, 95].into_iter().for_each(|t| gappy[t] = f64::NAN);
    let series =
        panel(&[&[5.0], &[2.0; 30], &[10.0, 12.0, 13.0, 16.0, 17.0, 20.0], &intermittent, &gappy]);
    let forecasts = forecast(&series, &Plan::new(12).season(12));
    let expected = [
        ("naive", Status::TooShort),
        ("naive", Status::Constant),
        ("auto", Status::Ok),
        ("auto", Status::Ok),
        ("auto", Status::Filled),
    ];
    assert_eq!(makers(&forecasts), expected);
    let paths = values(&forecasts);
    assert!(paths[24] > 20.0 && paths[24..36].is_sorted(), "shorter than a season, it still rises");
    assert_close(&[slow::mean(&paths[36..48])], &[slow::mean(&intermittent)], 0.5);
    assert_close(&paths[48..], &whole[96..], 1.0);
}

#[test]
fn only_pooling_makes_a_forecast_depend_on_the_panel_and_never_on_its_order() {
    let series = crowd();
    let plan = Plan::new(4).levels([80.0]);
    let run = |series: &[Vec<f64>], spec, engine: &Engine| -> Vec<_> {
        let forecasts = engine.forecast(&panel_of(series), &grid(&[spec]), &plan).unwrap();
        forecasts
            .iter()
            .map(|forecast| {
                [forecast.values(), forecast.interval(80.0).unwrap().1].map(|row| row.to_vec())
            })
            .collect()
    };
    for device in devices() {
        let usual = engine(device);
        let tight = Engine::builder().device(device).threads(1).memory(48 << 20).build().unwrap();
        let pooled = run(&series, "auto", &usual);
        let reversed = series.iter().rev().cloned().collect::<Vec<_>>();
        assert!(run(&reversed, "auto", &tight).iter().rev().eq(&pooled));
        assert_ne!(run(&series[..20], "auto", &usual), pooled[..20]);
        for spec in ["auto(pool=false)", "time_gp"] {
            assert_eq!(run(&series[7..8], spec, &usual), run(&series, spec, &tight)[7..8]);
        }
    }
}

#[test]
fn a_pool_sees_no_series_past_its_own_origin() {
    let run = |factor: f64, specs: &[&str], plan: &Plan| -> Vec<_> {
        let mut series = crowd();
        series.iter_mut().for_each(|y| y.iter_mut().rev().take(6).for_each(|y| *y *= factor));
        let forecasts =
            engine(Device::Cpu).backtest(&panel_of(&series), &grid(specs), plan).unwrap();
        let early = forecasts
            .iter()
            .filter(|forecast| forecast.origin() + 6 <= forecast.series().values().len());
        early
            .map(|forecast| {
                [forecast.values(), forecast.interval(90.0).unwrap().0].map(|row| row.to_vec())
            })
            .collect()
    };
    let plan = Plan::new(3).windows(3).levels([90.0]).tune_windows(1);
    for (specs, plan) in [
        (&["auto"][..], plan.clone()),
        (&["auto", "ar"], plan.clone()),
        (&["auto"], plan.refit(false)),
    ] {
        assert_eq!(run(1.0, specs, &plan), run(-9.0, specs, &plan));
    }
}

#[test]
fn the_gpu_learns_the_same_correction() {
    if has_gpu() {
        let series = panel_of(&(0..20).map(|seed| wavy(60, seed)).collect::<Vec<_>>());
        let gpu = engine(Device::Gpu);
        let plan = Plan::new(6).season(1);
        assert_close(
            &values(&gpu.forecast(&series, &grid(&[]), &plan).unwrap()),
            &values(&forecast(&series, &plan)),
            1e-3,
        );
        let stats = gpu.take_stats();
        assert!(
            stats.gpu_fits == 20 && stats.dispatches > 0 && stats.warnings.is_empty(),
            "{stats:?}"
        );
    }
}

#[test]
fn the_gpu_picks_the_same_challenger_and_gives_the_same_scores() {
    if !has_gpu() {
        return;
    }
    let mut gappy = wavy(50, 1);
    gappy[20] = f64::NAN;
    let small = grid(&["auto(effort=0.05)"]);
    let [on_cpu, on_gpu] = [Device::Cpu, Device::Gpu].map(|device| {
        let (engine, plan) = (engine(device), Plan::new(10).season(1));
        let chaotic = engine.forecast(&panel(&[&chaos()[..300]]), &small, &plan).unwrap();
        assert_eq!(makers(&chaotic), [("lssvr", Status::Ok)]);
        let series = panel(&[&wavy(50, 2), &gappy, &[3.0; 50]]);
        let sweep = engine.sweep(&series, &small, &Plan::new(3).season(1).windows(2)).unwrap();
        let stats = engine.take_stats();
        assert!(stats.warnings.is_empty() && (device == Device::Cpu || stats.gpu_fits >= 5));
        Vec::from_iter(values(&chaotic).into_iter().chain(sweep.scores()))
    });
    assert_close(&on_gpu, &on_cpu, 1e-3);
}

#[test]
fn the_competition_sets_meet_their_targets() {
    let Some(folder) = public_data() else { return };
    // The most MASE of each recipe. The second was not tuned on these sets, so its bands get the usual range.
    let sets = [
        ("m3_quarterly", 8, 4, [1.07, 1.073]),
        ("m3_monthly", 18, 12, [0.80, 0.815]),
        ("m4_hourly", 48, 24, [0.78, 0.743]),
    ];
    let recipes = [("auto(recipe=1)", 77.0..=84.0), ("auto(recipe=2)", 70.0..=92.0)];
    for ((name, horizon, season, targets), recipe) in
        sets.into_iter().flat_map(|set| [(set, 0), (set, 1)])
    {
        let ((spec, covered), target) = (&recipes[recipe], targets[recipe]);
        let [train, test] =
            ["train", "test"].map(|part| read(folder.join(format!("{name}_{part}.csv"))));
        let score = |device| {
            let forecasts = engine(device)
                .forecast(
                    &train,
                    &grid(&[spec]),
                    &Plan::new(horizon).season(season).levels([80.0, 95.0]),
                )
                .unwrap();
            Scorer::new()
                .actual(&test)
                .train(&train)
                .season(season)
                .score(&Predictions::from(&forecasts))
                .unwrap()
                .overall
        };
        let overall = score(Device::Cpu);
        let mase = overall.mase.unwrap();
        let [at_80, at_95] = [0, 1].map(|level| overall.intervals[level].coverage.unwrap());
        assert!(
            mase <= target && covered.contains(&at_80) && (92.0..=98.0).contains(&at_95),
            "{name}, {spec}: {overall:?}"
        );
        if season == 4 && has_gpu() {
            assert_close(&[score(Device::Gpu).mase.unwrap()], &[mase], 0.002);
        }
    }
}

#[test]
fn one_spike_or_shift_is_neither_trend_nor_noise() {
    let whole = cycle(132, 12, 1);
    let flat: Vec<_> = (0..40).map(|t| 100.0 + noise(t)).collect();
    let mut spiked = whole[..120].to_vec();
    let mut dropped = flat.clone();
    let mut early = flat;
    (spiked[60], early[0]) = (1e3, 1e6);
    dropped[..20].iter_mut().for_each(|y| *y += 900.0);
    let alone = |y: &[f64]| values(&forecast(&panel(&[y]), &Plan::new(12)));
    assert_close(&alone(&spiked), &whole[120..], 1.0);
    assert_close(&[alone(&dropped), alone(&early)].concat(), &[100.0; 24], 2.0);
    // A spike that comes back every season is the season.
    let festive: Vec<_> =
        (0..208).map(|t| 100.0 + noise(t) + if t % 52 == 3 { 500.0 } else { 0.0 }).collect();
    assert_close(
        &values(&forecast(&panel(&[&festive]), &Plan::new(4).season(52)))[3..],
        &[600.0],
        30.0,
    );
}

#[test]
fn flat_stretches_and_long_gaps_leave_intervals_sane() {
    let steps = |seed: usize| (0..60).map(|t| 9.99 + ((t + seed) / 30) as f64).collect::<Vec<_>>();
    let series = [
        (0..10).map(steps).collect(),
        vec![cycle(60, 1, 1), [cycle(60, 6, 2), vec![f64::NAN; 600]].concat()],
    ]
    .concat();
    for forecast in forecast(&panel_of(&series), &Plan::new(8).levels([95.0])).iter() {
        let (lower, upper) = forecast.interval(95.0).unwrap();
        assert!(lower[7] < upper[7] && upper[7] < 3.0 * forecast.values()[7], "{forecast:?}");
    }
}

#[test]
fn dates_bring_the_week_to_any_step_under_a_day() {
    let load =
        |t: usize| 100.0 + noise(t) + if t / 12 % 7 < 5 { 50.0 * (t % 12 / 4) as f64 } else { 0.0 };
    let rows: String = (0..26 * 12)
        .map(|t| format!("2024-01-{:02}T{:02}:00,{}\n", 1 + t / 12, 2 * (t % 12), load(t)))
        .collect();
    let series =
        Panel::read(format!("ds,y\n{rows}").as_bytes(), &kernelcast::ReadOptions::new()).unwrap();
    assert_close(&values(&forecast(&series, &Plan::new(24))), &[100.0; 24], 3.0);
}

#[test]
fn series_that_differ_only_in_late_digits_have_no_order_either() {
    let series: Vec<Vec<_>> =
        crowd().iter().map(|y| y[..40].iter().map(|y| y + 1e7).collect()).collect();
    let run = |series: &[Vec<f64>]| values(&forecast(&panel_of(series), &Plan::new(1)));
    assert!(
        run(&series).into_iter().rev().eq(run(&series.iter().rev().cloned().collect::<Vec<_>>()))
    );
}
