//! `backtest --each`, and how `score` and the report compare its models.

use kernelcast::{
    Accuracy, Device, Forecast, Forecasts, Metric, Panel, Plan, Predictions, Report, Scorer,
};

use crate::support::{cramped, devices, engine, wavy};
use crate::{csv_of, grid, panel};

const SPECS: [&str; 4] = ["naive", "ar(order=[2,12])", "kem(order=3)", "lssvr(lags=4)"];

/// Sound series, one that is too short for some models, one with no origin, and a constant one.
fn mixed() -> Panel {
    let [a, b, c, short] =
        [(70, 1), (61, 2), (90, 3), (16, 4)].map(|(length, seed)| wavy(length, seed));
    panel(&[&a, &short, &b, &[], &c, &[2.0; 40]])
}

fn backtest(panel: &Panel, specs: &[&str], plan: &Plan) -> Forecasts {
    engine(Device::Cpu).backtest(panel, &grid(specs), plan).unwrap()
}

fn read(table: &str) -> kernelcast::Result<Predictions> {
    Predictions::read(table.as_bytes())
}

fn described(forecast: Forecast) -> String {
    let (id, values, bounds) = (forecast.series().id(), forecast.values(), forecast.interval(80.0));
    format!("{:?}", (id, forecast.origin(), values, bounds, forecast.model(), forecast.status()))
}

#[test]
fn each_candidate_has_the_very_forecasts_that_it_has_alone() {
    let plan = Plan::new(3).windows(3).levels([80.0]);
    let pair = panel(&[&wavy(60, 1), &wavy(60, 2)]);
    let cases = [
        (mixed(), grid(&SPECS), plan.clone()),
        (mixed(), grid(&SPECS), plan.clone().refit(false)),
        (pair.clone(), grid(&["auto", "naive"]), plan.clone().windows(2)),
        (pair, grid(&["lssvr(lags=[2,3])"]), plan.joint(true)),
    ];
    for device in devices() {
        let cramped = cramped(device);
        let engine = engine(device);
        for (panel, grid, plan) in &cases {
            let each = cramped.backtest(panel, grid, &plan.clone().each(true)).unwrap();
            for model in grid.models() {
                let alone = engine.backtest(panel, &model.clone().into(), plan).unwrap();
                let own = each.iter().filter(|forecast| forecast.candidate() == Some(model));
                assert_eq!(
                    own.map(described).collect::<Vec<_>>(),
                    alone.iter().map(described).collect::<Vec<_>>()
                );
            }
        }
    }
}

#[test]
fn the_model_column_names_the_candidate_even_if_it_fell_back_and_no_candidate_comes_twice() {
    let specs = ["naive", "ar(order=5)", "naive"];
    let each = backtest(&panel(&[&[1.0, 2.0, 4.0], &[7.0]]), &specs, &Plan::new(1).each(true));
    assert_eq!(
        csv_of(&each).replace("ar(order=5)", "AR"),
        "unique_id,ds,cutoff,y,forecast,model,status\n0,3,2,4,2,naive,ok\n0,3,2,4,2,AR,too_short\n\
         1,1,,7,,naive,too_short\n1,1,,7,,AR,too_short\n"
    );
}

#[test]
fn each_model_is_scored_as_if_alone_and_tested_against_the_best() {
    let (panel, plan) = (mixed(), Plan::new(2).windows(6).levels([80.0]));
    let each = backtest(&panel, &SPECS, &plan.clone().each(true));
    let alone = |row: &Accuracy| {
        Predictions::from(&backtest(&panel, &[row.model.as_ref().unwrap()], &plan))
    };
    let measures = |row: &Accuracy| {
        format!("{:?}", (row.count, row.mse, row.mase, row.relative_mae, &row.intervals))
    };
    for metric in [Metric::Mse, Metric::Mase] {
        let scorer = Scorer::new().train(&panel).metric(metric);
        let card = scorer.score(&Predictions::from(&each)).unwrap();
        let from_file = scorer.score(&read(&csv_of(&each)).unwrap()).unwrap();
        assert_eq!(csv_of(&from_file).lines().last(), csv_of(&card).lines().last());
        assert_eq!((card.series.len(), card.models.len()), (6 * 5, 5));
        assert_eq!(card.overall.model, card.models[0].model);

        let rankings = card.series.chunks(5).chain([&card.models[..]]);
        for (index, rows) in rankings.enumerate() {
            assert!(rows.is_sorted_by_key(|row| if metric == Metric::Mse {
                row.mse
            } else {
                row.mase
            }));
            assert_eq!(rows[0].test, None);
            let best = alone(&rows[0]);
            for (rank, row) in (1..).zip(rows) {
                let pair = scorer.against(&best).score(&alone(row)).unwrap();
                let expected = pair.series.get(index).unwrap_or(&pair.overall);
                assert_eq!((row.rank, measures(row)), (Some(rank), measures(expected)));
                assert!(rank == 1 || row.test == expected.test, "{row:?} {expected:?}");
            }
        }
        assert!(card.models[1..].iter().all(|row| row.test.is_some()));
    }
}

#[test]
fn winners_of_several_models_are_still_one_set_of_forecasts() {
    let table = csv_of(&backtest(&mixed(), &SPECS, &Plan::new(2).windows(6)));
    assert!(table.contains("naive") && table.contains("ar("));
    let card = Scorer::new().score(&read(&table).unwrap()).unwrap();
    assert!(card.models.is_empty() && csv_of(&card).starts_with("unique_id,n,"));
}

#[test]
fn a_file_of_any_models_is_compared_fairly_and_their_names_stay_text() {
    let table = "ds,y,forecast,model\n1,1,1,lazy\n1,1,2,=A1\n2,1,3,=A1\n1,1,4,far\n2,1,4,far\n";
    let several = read(table).unwrap();
    let card = csv_of(&Scorer::new().score(&several).unwrap());
    let starts: Vec<_> =
        card.lines().map(|line| Vec::from_iter(line.split(',').take(5)).join(",")).collect();
    assert_eq!(
        starts[..4],
        ["unique_id,model,rank,n,mse", "y,'=A1,1,2,2.5", "y,far,2,2,9", "y,lazy,3,1,0"]
    );
    assert_eq!(starts[4], "overall,'=A1,1,2,2.5");

    let twice = read(&format!("{table}2,1,5,far\n")).unwrap_err().to_string();
    assert!(twice.starts_with("line 7: ") && twice.ends_with("on line 6"), "{twice}");
    let refusal = Scorer::new().against(&several).score(&several).unwrap_err().to_string();
    assert_eq!(refusal, "--against takes one model's forecasts, and these are of 3");
}

#[test]
fn other_forecasts_take_the_place_of_the_best() {
    let (panel, plan) = (mixed(), Plan::new(2).windows(6));
    let naive = Predictions::from(&backtest(&panel, &["naive"], &plan));
    let each = Predictions::from(&backtest(&panel, &SPECS, &plan.clone().each(true)));
    for row in Scorer::new().against(&naive).score(&each).unwrap().models {
        let alone = Predictions::from(&backtest(&panel, &[&row.model.unwrap()], &plan));
        assert_eq!(row.test, Scorer::new().against(&naive).score(&alone).unwrap().overall.test);
    }
}

#[test]
fn the_report_ranks_the_models_and_draws_the_best() {
    let (panel, plan) = (mixed(), Plan::new(2).windows(6).each(true));
    let page = |forecasts: &Forecasts| {
        let mut bytes = Vec::new();
        Report::of_forecasts(forecasts, &plan).write_html(&mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    let each = backtest(&panel, &SPECS, &plan);
    let card = Scorer::new().score(&Predictions::from(&each)).unwrap();
    let names: Vec<_> = card.models.iter().map(|row| row.model.as_deref().unwrap()).collect();
    let ours = page(&each);
    let places = names.iter().map(|name| ours.find(&format!("<title>{name}</title>")).unwrap());
    assert!(places.is_sorted() && names[0] != SPECS[0] && ours.contains("p-value"));

    let table = |page: &str| page.split_once("Table of series").unwrap().1.to_owned();
    assert_eq!(table(&ours), table(&page(&backtest(&panel, &[names[0]], &plan))));
    let blank = page(&backtest(&crate::panel(&[&[]]), &SPECS, &plan));
    assert!(blank.contains("Backtest of 1 series") && !blank.contains("side by side"));
}

#[test]
#[cfg(feature = "cli")]
fn the_command_writes_each_and_scores_them() {
    let folder = crate::command::Folder::with_sines();
    folder.run(
        "backtest in.csv --horizon 2 --windows 9 --model naive --model ar --each -o b.parquet",
    );
    let scores = folder.run("score b.parquet");
    assert_eq!((scores.code, &*scores.err), (0, ""));
    assert_eq!(scores.column("unique_id")[6..], ["overall", "overall"]);
    assert_eq!(scores.column("model")[7], "naive");
    let tests = scores.column("dm");
    assert!(tests[6].is_empty() && tests[7].parse::<f64>().unwrap() > 0.0);
}
