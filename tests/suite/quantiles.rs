//! Quantiles for every model, and their scores.

use kernelcast::{
    Device, Forecasts, Format, Generator, JobKind, ModelInfo, Plan, Point, Predictions, Scorer,
    State, Tabular,
};

use crate::support::{assert_close, engine, wavy};
use crate::{grid, panel};

const PROBABILITIES: [f64; 7] = [0.0001, 0.1, 0.3, 0.499, 0.5, 0.9, 0.975];

fn written(table: &impl Tabular, format: Format) -> Vec<u8> {
    let mut file = Vec::new();
    table.write(&mut file, format).unwrap();
    file
}

fn csv(forecasts: &Forecasts) -> String {
    String::from_utf8(written(forecasts, Format::Csv)).unwrap()
}

#[test]
fn quantiles_are_in_order_and_are_the_ends_of_intervals() {
    let cpu = engine(Device::Cpu);
    let (long, other) = (wavy(60, 1), wavy(60, 2));
    for info in ModelInfo::all() {
        let alone = (panel(&[&long, &[1.0, 3.0], &[2.0; 30]]), false);
        let joint = info.takes_joint().then(|| (panel(&[&long, &other]), true));
        for (series, joint) in [alone].into_iter().chain(joint) {
            let plan = Plan::new(4).joint(joint);
            let run = |plan| cpu.forecast(&series, &grid(&[info.name()]), &plan).unwrap();
            let quantiles = run(plan.clone().quantiles(PROBABILITIES).levels([50.0]));
            let intervals = run(plan.levels([50.0, 80.0, 95.0]));
            for (ours, bounded) in quantiles.iter().zip(intervals.iter()) {
                let paths = PROBABILITIES.map(|probability| ours.quantile(probability).unwrap());
                assert!(paths.iter().flatten().all(|value| value.is_finite()), "{ours:?}");
                assert!((0..4).all(|step| paths.map(|path| path[step]).is_sorted()), "{ours:?}");
                assert_eq!(ours.values(), bounded.values());
                assert_eq!(paths[4], ours.values());
                assert_eq!(Some((paths[1], paths[5])), bounded.interval(80.0));
                assert_eq!(paths[6], bounded.interval(95.0).unwrap().1);
                assert_eq!(ours.interval(50.0), bounded.interval(50.0));
                assert!(ours.interval(80.0).is_none() && ours.quantile(0.7).is_none());
            }
        }
    }
}

#[test]
fn a_quantile_is_a_probability() {
    for wrong in [0.0, 1.0, 90.0, -0.1, f64::NAN] {
        let error = Plan::new(1).quantiles([0.5, wrong]).check(&grid(&[])).unwrap_err();
        assert!(error.to_string().ends_with(&format!("such as 0.9, not {wrong}")));
    }
}

#[test]
fn a_series_with_no_values_has_empty_quantiles() {
    let plan = Plan::new(1).quantiles([0.9, 0.5]).levels([80.0]);
    let forecasts = engine(Device::Cpu).forecast(&panel(&[&[]]), &grid(&["naive"]), &plan).unwrap();
    let expected = "unique_id,ds,forecast,model,status,lo-80,hi-80,q0.5,q0.9\n0,1,,,empty,,,,\n";
    assert_eq!(csv(&forecasts), expected);
}

#[test]
fn a_saved_model_keeps_its_quantiles_and_gives_others() {
    let cpu = engine(Device::Cpu);
    let series = Generator::Sines.panel(4, 60, 1).unwrap();
    let plan = Plan::new(3).quantiles([0.1, 0.5]);
    for spec in ["auto(recipe=1)", "ar"] {
        let grid = grid(&[spec]);
        let mut file = Vec::new();
        cpu.fit(&series, &grid, &plan).unwrap().save(&mut file).unwrap();
        let state = State::load(&file[..]).unwrap();
        let forecast = |plan| csv(&cpu.forecast(&series, &grid, plan).unwrap());
        assert_eq!(csv(&cpu.predict(&state).unwrap()), forecast(&plan));
        let others = [Plan::new(3).quantiles([0.9]), Plan::new(3).quantiles([0.2]).levels([80.0])];
        for asked in &others {
            assert_eq!(csv(&cpu.predict_as(&state, asked).unwrap()), forecast(asked));
        }
        let mean = cpu.predict_as(&state, &plan.clone().point(Point::Mean));
        assert_eq!(mean.is_ok(), spec == "ar");
    }
}

#[test]
fn pools_of_auto_serve_only_their_own_quantiles() {
    let cpu = engine(Device::Cpu);
    let (series, grid) = (Generator::Sines.panel(4, 60, 1).unwrap(), grid(&["auto(recipe=1)"]));
    let plan = Plan::new(3).quantiles([0.1, 0.5]);
    let shared = plan.clone().pooled(cpu.pool(&series, &grid, &plan, JobKind::Forecast).unwrap());
    let forecast = |plan: &Plan| cpu.forecast(&series, &grid, plan).map(|own| csv(&own));
    assert_eq!(forecast(&shared).unwrap(), forecast(&plan).unwrap());
    let error = forecast(&shared.quantiles([0.2])).unwrap_err();
    assert!(error.to_string().contains("other levels or quantiles"));
}

#[test]
fn quantiles_are_scored_by_pinball_loss_and_coverage() {
    let file = "unique_id,ds,y,forecast,q0.1,q4,q0.9\n\
        a,1,10,10,8,x,10\na,2,10,10,11,x,14\na,3,10,10,,x,5\nb,1,0,0,-10,x,10\n";
    let card = Scorer::new().score(&Predictions::read(file.as_bytes()).unwrap()).unwrap();
    let measures = |accuracy: &kernelcast::Accuracy| -> Vec<_> {
        let own = accuracy.quantiles.iter();
        own.flat_map(|own| [own.probability, own.coverage.unwrap(), own.pinball.unwrap()]).collect()
    };
    let (low, high) = ((0.2 + 0.9) / 2.0, (0.0 + 0.4 + 4.5) / 3.0);
    assert_close(&measures(&card.series[0]), &[0.1, 50.0, low, 0.9, 200.0 / 3.0, high], 1e-12);
    let overall = [0.1, 25.0, (low + 1.0) / 2.0, 0.9, 250.0 / 3.0, (high + 1.0) / 2.0];
    assert_close(&measures(&card.overall), &overall, 1e-12);
}

#[test]
fn quantiles_score_the_same_from_any_format() {
    let series = Generator::Sines.panel(2, 60, 1).unwrap();
    let plan = Plan::new(3).windows(2).quantiles([0.1, 0.9]).levels([50.0]);
    let backtest = engine(Device::Cpu).backtest(&series, &grid(&["naive"]), &plan).unwrap();
    let card = |predictions| written(&Scorer::new().score(&predictions).unwrap(), Format::Csv);
    let expected = card(Predictions::from(&backtest));
    let columns = "msis-50,coverage-q0.1,pinball-q0.1,coverage-q0.9,pinball-q0.9\n";
    assert!(String::from_utf8_lossy(&expected).contains(columns));
    for format in [Format::Csv, Format::JsonLines, Format::Parquet, Format::Arrow] {
        assert_eq!(card(Predictions::read(&written(&backtest, format)[..]).unwrap()), expected);
    }
}

#[test]
fn pictures_draw_pairs_of_quantiles_as_intervals() {
    let series = Generator::Sines.panel(2, 60, 1).unwrap();
    let page = |plan: Plan| {
        let backtest = engine(Device::Cpu).backtest(&series, &grid(&["naive"]), &plan).unwrap();
        let mut page = Vec::new();
        kernelcast::Report::of_forecasts(&backtest, &plan).write_html(&mut page).unwrap();
        page
    };
    let quantiles = Plan::new(3).quantiles([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]);
    assert!(page(quantiles) == page(Plan::new(3).levels([50.0, 80.0])));
}

#[cfg(feature = "cli")]
#[test]
fn the_command_takes_quantiles_and_a_point() {
    let folder = crate::command::Folder::with_sines();
    let options = "in.csv --horizon 2 --model ar --quantiles 0.9,0.1 --point mean";
    let forecast = folder.run(&format!("forecast {options}"));
    assert!(forecast.out.starts_with("unique_id,ds,forecast,model,status,q0.1,q0.9\n"));
    assert_eq!(folder.run(&format!("fit {options} -o saved")).code, 0);
    assert_eq!(folder.run("predict saved").out, forecast.out);
    let other = folder.run("predict saved --quantiles 0.5 --level 80 --point median");
    assert_eq!(other.column("q0.5"), forecast.column("forecast"));
    assert_eq!(other.column("hi-80"), forecast.column("q0.9"));
    for wrong in ["predict saved --quantiles 90", "forecast in.csv --horizon 2 --point mode"] {
        assert_eq!(folder.run(wrong).code, 2);
    }
}
