//! `auto`, which blends `direct` with the mixture, and the shapes of series that trouble either alone.

use std::f64::consts::TAU;

use kernelcast::{Engine, Point, State};

use super::*;
use crate::support::{assert_close, has_gpu};
use crate::{panel, values};

/// Small, so that the tests are quick.
pub const AUTO: &str = "auto(effort=0.25)";

/// A forecast, and the bounds of its 95% interval.
pub struct Band {
    pub values: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Band {
    pub fn of(panel: &Panel, plan: Plan) -> Self {
        let cpu = engine(Device::Cpu);
        let forecasts = cpu.forecast(panel, &grid(&[AUTO]), &plan.levels([95.0])).unwrap();
        let first = forecasts.iter().next().unwrap();
        let (lower, upper) = first.interval(95.0).unwrap();
        let [values, lower, upper] = [first.values(), lower, upper].map(|own| own.to_vec());
        Self { values, lower, upper, warnings: cpu.take_stats().warnings }
    }

    /// Of one shop whose sales on each day are `lift` times the ordinary ones.
    fn of_daily(days: usize, horizon: usize, lift: impl Fn(usize) -> f64) -> Self {
        Self::of(&daily(1, days, |shop, t| ordinary(shop, t) * lift(t)), Plan::new(horizon))
    }

    /// Of an undated series that is within 2% of its `course`.
    pub fn of_undated(length: usize, plan: Plan, course: impl Fn(usize) -> f64) -> Self {
        let noisy = |t| course(t) * (0.98 + 0.04 * uniform(9, t));
        Self::of(&panel(&[&Vec::from_iter((0..length).map(noisy))]), plan)
    }

    /// The largest relative error against what is `expected` at each step.
    pub fn worst(&self, expected: impl Fn(usize) -> f64) -> f64 {
        let errors = self.values.iter().enumerate().map(|(step, own)| own / expected(step) - 1.0);
        errors.map(f64::abs).fold(0.0, f64::max)
    }

    pub fn holds(&self, future: impl Fn(usize) -> f64) -> bool {
        (0..self.values.len())
            .all(|step| (self.lower[step]..=self.upper[step]).contains(&future(step)))
    }
}

#[test]
fn a_jump_at_the_end_passes_unless_it_has_lasted_and_the_band_holds_both_futures() {
    for (factor, days, lasts) in
        [(4.0, 1, false), (0.0, 2, false), (0.4, 10, true), (2.5, 10, true)]
    {
        let band = Band::of_daily(250, 7, |t| if t + days >= 250 { factor } else { 1.0 });
        let future = |factor: f64| move |step| factor * usual(0, 250 + step);
        let worst = band.worst(future(if lasts { factor } else { 1.0 }));
        assert!(worst < 0.1, "{factor} for {days}: {worst}");
        assert!(band.holds(future(1.0)), "{factor} for {days}");
        let first = future(factor)(0);
        assert!(
            (0.9 * band.lower[0]..=1.1 * band.upper[0]).contains(&first),
            "{factor} for {days}"
        );
        assert!(band.warnings.len() == 1 && band.warnings[0].contains("may last or not"));
    }
}

#[test]
fn a_jump_ends_when_earlier_ones_of_its_kind_did() {
    let is_on = |t: usize| [40, 113, 170, 247].iter().any(|start| (*start..start + 5).contains(&t));
    let lift = |t| if is_on(t) { 3.0 } else { 1.0 };
    let worst = Band::of_daily(250, 7, lift).worst(|step| usual(0, 250 + step) * lift(250 + step));
    assert!(worst < 0.1, "{worst}");
}

#[test]
fn what_is_over_leaves_no_trace_in_the_forecast_or_its_band() {
    let lifts: [fn(usize) -> f64; 4] = [
        |t| f64::from(!(230..246).contains(&t)),
        |t| if (100..130).contains(&t) { 0.3 } else { 1.0 },
        |t| if t < 200 { 3.0 } else { 1.0 },
        |t| f64::from(t >= 190),
    ];
    for (index, lift) in lifts.into_iter().enumerate() {
        let band = Band::of_daily(250, 7, lift);
        let worst = band.worst(|step| usual(0, 250 + step));
        assert!(worst < 0.06 && band.upper[6] < 1.4 * band.lower[6], "{index}: {worst}");
        assert_eq!(band.warnings, [""; 0]);
    }
}

#[test]
fn a_new_level_is_followed_after_a_launch_within_a_day_and_on_a_trend() {
    let launched =
        Band::of_undated(34, Plan::new(3).season(7), |t| if t < 30 { 0.0 } else { 80.0 });
    assert!(launched.worst(|_| 80.0) < 0.06);
    let hourly =
        Band::of_undated(300, Plan::new(3).season(24), |t| if t < 291 { 80.0 } else { 130.0 });
    assert!(hourly.worst(|_| 130.0) < 0.06);

    let course = |t: usize| 100.0 + t as f64 + if t < 60 { 0.0 } else { 600.0 };
    let added = Vec::from_iter((0..90).map(|t| course(t) + uniform(3, t)));
    let band = Band::of(&panel(&[&added]), Plan::new(12).season(1));
    assert_close(&band.values[11..], &[course(101)], 3.0);
}

#[test]
fn a_break_beside_a_holiday_is_no_effect_of_holidays() {
    // Veterans Day is day 314, and Thanksgiving day 325.
    let mut sales = daily(1, 324, |shop, t| ordinary(shop, t) * if t < 313 { 1.0 } else { 2.0 });
    sales.set_holidays("US".parse().unwrap());
    let worst = Band::of(&sales, Plan::new(4)).worst(|step| 2.0 * usual(0, 324 + step));
    assert!(worst < 0.1, "{worst}");
}

#[test]
fn days_of_the_month_and_of_the_year_come_back() {
    let date = |t| day(t).date().unwrap();
    let lifts: [(usize, &dyn Fn(usize) -> bool); 4] = [
        (200, &|t| date(t).2 == 30),
        (200, &|t| date(t + 1).2 == 1),
        (200, &|t| date(t).2 == 25),
        (1_640, &|t| date(t).1 == 7 && (6..15).contains(&date(t).2)),
    ];
    for (days, is_high) in lifts {
        let lift = |t| if is_high(t) { 2.5 } else { 1.0 };
        let band = Band::of_daily(days, 30, lift);
        let worst = band.worst(|step| usual(0, days + step) * lift(days + step));
        assert!(worst < 0.25, "{days}: {worst}");
    }
}

#[test]
fn a_cycle_that_was_seen_little_more_than_once_is_followed() {
    let courses: [fn(usize) -> f64; 4] = [
        |t| if t % 52 == 40 { 400.0 } else { 100.0 },
        |t| 100.0 + 40.0 * (TAU * t as f64 / 52.18).sin(),
        |t| if t % 52 == 25 { 400.0 } else { 100.0 },
        |t| 20.0 + (t % 52) as f64,
    ];
    for (index, course) in courses.into_iter().enumerate() {
        let band = Band::of_undated(78, Plan::new(30).season(52), course);
        let worst = band.worst(|step| course(78 + step));
        assert!(worst < 0.15, "{index}: {worst}");
    }
}

#[test]
fn growth_decay_and_saturation_go_on_as_they_were() {
    let courses: [fn(usize) -> f64; 3] = [
        |t| 1.07f64.powi(t as i32),
        |t| 0.93f64.powi(t as i32),
        |t| 1.0 / (1.0 + (6.0 - t as f64 / 5.0).exp()),
    ];
    for (index, course) in courses.into_iter().enumerate() {
        let band = Band::of_undated(50, Plan::new(10).season(12), course);
        let worst = band.worst(|step| course(50 + step));
        assert!(worst < 0.12, "{index}: {worst}");
    }
}

#[test]
fn prices_are_used_by_the_default_and_by_a_saved_one_at_any_quantile() {
    let (cpu, panel) = (engine(Device::Cpu), priced(6, 300));
    let forecast = |spec, plan: &Plan| cpu.forecast(&panel, &grid(&[spec]), plan).unwrap();
    let error_of =
        |spec| error(&forecast(spec, &plan()), HORIZON, |shop, t| usual(shop, t) * lift(shop, t));
    assert!(error_of(AUTO) < 0.05 && cpu.take_stats().warnings.is_empty());
    assert!(error_of("auto(recipe=1)") > 0.1 && cpu.take_stats().warnings[0].contains("ignored"));

    let mut file = Vec::new();
    cpu.fit(&panel, &grid(&[AUTO]), &plan()).unwrap().save(&mut file).unwrap();
    let asked = Plan::new(HORIZON).quantiles([0.33]).point(Point::Mean);
    let predicted = cpu.predict_as(&State::load(&file[..]).unwrap(), &asked).unwrap();
    assert_eq!(crate::states::csv(&predicted), crate::states::csv(&forecast(AUTO, &asked)));
}

#[test]
fn a_series_that_is_mostly_zero_has_a_median_of_zero_and_a_mean_above_it() {
    let sales = daily(20, 150, |shop, t| if uniform(shop, t) < 0.2 { 5.0 } else { 0.0 });
    let mean_of = |point| {
        let plan = Plan::new(HORIZON).point(point);
        let all = values(&engine(Device::Cpu).forecast(&sales, &grid(&[AUTO]), &plan).unwrap());
        all.iter().sum::<f64>() / all.len() as f64
    };
    assert_close(&[mean_of(Point::Median), mean_of(Point::Mean)], &[0.0, 1.0], 0.2);
}

#[test]
fn units_do_not_matter_and_the_gpu_agrees() {
    let wander = |shop, t| (0..t).map(|own| uniform(50 + shop, own) - 0.5).sum::<f64>();
    let run = |device, unit: f64| {
        let sales = daily(8, 200, |shop, t| unit * (ordinary(shop, t) + 20.0 * wander(shop, t)));
        let forecasts = engine(device).forecast(&sales, &grid(&[AUTO]), &plan()).unwrap();
        let in_deviations = |own: kernelcast::Forecast| {
            let deviation = own.series().values().std(0.0);
            own.quantile(0.9).unwrap().mapv(|value| value / deviation).to_vec()
        };
        forecasts.iter().flat_map(in_deviations).collect::<Vec<_>>()
    };
    let expected = run(Device::Cpu, 1.0);
    assert_close(&run(Device::Cpu, 3e-7), &expected, 0.01);
    if has_gpu() {
        assert_close(&run(Device::Gpu, 1.0), &expected, 0.01);
    }
}

#[test]
fn threads_and_memory_change_no_byte() {
    let sales = daily(12, 200, ordinary);
    let run = |threads, memory| {
        let engine = Engine::builder().device(Device::Cpu).threads(threads).memory(memory);
        crate::states::csv(
            &engine.build().unwrap().forecast(&sales, &grid(&[AUTO]), &plan()).unwrap(),
        )
    };
    let expected = run(1, 1 << 30);
    // The second keeps some of the correction's features, and the first none.
    assert!(run(2, 1) == expected && run(3, 32 << 20) == expected);
}

#[test]
fn effort_belongs_to_the_second_recipe() {
    let refusal = "auto(recipe=1,effort=2)".parse::<kernelcast::Model>().unwrap_err();
    assert!(refusal.to_string().contains("recipe 1 has no effort"), "{refusal}");
}
