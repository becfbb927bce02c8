//! The command's options for covariates, holidays and events.

use std::fs;
use std::ops::Range;

use crate::auto::noise;
use crate::command::Folder;
use crate::support::assert_close;

const JOB: &str = "--horizon 3 --model lssvr(lags=2) --known price --past visits --static brand";
const HEADER: &str = "shop,day,sold,price,visits,brand\n";
/// The days that have sales. The three after them are the future.
const DAYS: usize = 28;

/// Two shops whose sales follow their price, on these days of a January.
fn rows(days: Range<usize>, with_sales: bool) -> String {
    let row = |shop: usize, day: usize| {
        let price = (20.0 + 10.0 * noise(100 * shop + day)).round();
        let sold = 100.0 - 2.0 * price + (day % 3) as f64;
        let sold = if with_sales { sold.to_string() } else { String::new() };
        format!("s{shop},2024-01-{:02},{sold},{price},{},b{shop}\n", day + 1, day % 5)
    };
    days.flat_map(|day| [row(0, day), row(1, day)]).collect()
}

fn folder() -> Folder {
    let (past, future) = (rows(0..DAYS, true), rows(DAYS..DAYS + 3, false));
    let folder = Folder::with(&format!("{HEADER}{past}"));
    let files = [
        ("planned.csv", format!("{HEADER}{future}")),
        ("both.csv", format!("{HEADER}{past}{future}")),
        ("all.csv", format!("{HEADER}{}", rows(0..DAYS + 3, true))),
        ("cheap.csv", "day,price\n2024-01-29,15\n2024-01-30,15\n2024-01-31,15\n".into()),
        ("events.csv", "date,name,remark\n2024-01-09,fair,x\n2024-01-30,fair,y\n".into()),
    ];
    for (name, text) in files {
        fs::write(folder.path(name), text).unwrap();
    }
    folder
}

#[test]
fn every_way_to_give_the_future_agrees() {
    let folder = folder();
    let job = format!("{JOB} --holidays us --events events.csv");
    let expected = folder.run(&format!("forecast both.csv {job}")).numbers("forecast");
    assert_eq!(expected.len(), 6);
    assert_eq!(folder.run(&format!("fit in.csv {job} -o saved")).code, 0);
    for line in [
        format!("forecast in.csv {job} --future planned.csv"),
        format!("backtest all.csv {job} --windows 1"),
        "predict saved --future planned.csv".into(),
    ] {
        assert_close(&folder.run(&line).numbers("forecast"), &expected, 1e-9);
    }
}

#[test]
fn update_keeps_the_roles_of_the_fit() {
    let folder = folder();
    assert_eq!(folder.run(&format!("fit both.csv {JOB} -o saved")).code, 0);
    let other = folder.run("update saved all.csv --holidays DE");
    assert!(other.code == 1 && other.err.contains("not fitted with"), "{}", other.err);
    assert_eq!(folder.run("update saved all.csv --known price --events events.csv").code, 0);
    let late = folder.run("predict saved --future cheap.csv");
    assert!(late.code == 1 && late.err.contains("'price' at 2024-02-01"), "{}", late.err);
}

#[test]
fn a_column_with_a_role_is_no_series_in_any_command() {
    let folder = folder();
    let roles = "--known price --past visits --static brand";
    let inspected = folder.run(&format!("inspect both.csv {roles} --holidays gb")).out;
    assert!(inspected.contains("known   'price'") && inspected.contains("GB"), "{inspected}");
    let sweep = folder.run(&format!("sweep in.csv {JOB} --windows 2"));
    assert_eq!(sweep.column("unique_id"), ["s0", "s1"]);
    assert_eq!(folder.run(&format!("forecast both.csv {JOB} -o next.csv")).code, 0);
    let card = folder.run(&format!("score next.csv --actual all.csv {roles}"));
    assert_eq!(card.column("n"), ["3", "3", "6"]);
}

#[test]
fn notes_and_warnings_come_once() {
    let folder = folder();
    for line in ["fit both.csv -o saved", "forecast both.csv", "backtest in.csv --windows 2"] {
        let err = folder.run(&format!("{line} {JOB} --model naive --events events.csv")).err;
        for words in ["ignored by naive", "note: events.csv: columns left out: 'remark'"] {
            assert_eq!(err.matches(words).count(), 1, "{err}");
        }
    }
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let folder = folder();
    let planned = folder.read("planned.csv");
    let cases = [
        ("forecast in.csv --horizon 3 --future planned.csv".into(), 2, "--known"),
        ("forecast in.csv --horizon 3 --holidays XX".into(), 2, "the countries are"),
        ("bench --events events.csv".into(), 2, "<INPUT>"),
        (format!("backtest in.csv {JOB} --windows 1 --future planned.csv"), 2, "really were"),
        (format!("forecast - {JOB} --future -"), 2, "only one file"),
        (format!("forecast in.csv {JOB} --future planned.csv -o planned.csv"), 2, "overwrite"),
        (format!("fit in.csv {JOB} --events planned.csv -o planned.csv"), 2, "overwrite --events"),
        ("inspect in.csv --events planned.csv -o planned.csv".into(), 2, "overwrite"),
        (format!("forecast in.csv {JOB}"), 1, "or with --future"),
        (format!("forecast in.csv {JOB} --future events.csv"), 1, "events.csv: "),
        (format!("forecast in.csv {JOB} --past price"), 1, "both --known and --past"),
    ];
    for (line, code, words) in cases {
        let run = folder.run(&line);
        assert!(run.code == code && run.err.contains(words), "{line}: {}", run.err);
    }
    assert_eq!(folder.read("planned.csv"), planned);
}
