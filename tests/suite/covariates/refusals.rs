//! Bad covariates get an error that names their place, and doubtful ones a warning.

use kernelcast::{Covariate, Device, Duplicates, Events, Plan, Result, Time};

use super::*;
use crate::grid;
use crate::support::engine;

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, expected: &str) {
    let message = outcome.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(message.contains(expected), "'{message}' lacks '{expected}'");
}

fn role(column: &str, role: Role) -> ReadOptions {
    ReadOptions::new().covariate(column, role)
}

#[test]
fn a_column_that_cannot_take_its_role_is_refused() {
    let file = "unique_id,ds,y,p,c\na,1,1,2.5,x\na,2,2,2.6,x\na,3,3,2..7,z\n";
    let cases = [
        (role("q", Role::Known), "line 1: unknown column 'q'"),
        (
            role("c", Role::Known).covariate("C", Role::Past),
            "'c' cannot be both --known and --past",
        ),
        (role("y", Role::Known), "column 'y' holds the values, so it cannot be --known"),
        (role("p", Role::Past).value("4"), "column 'p' holds the values, so it cannot be --past"),
        (role("ds", Role::Known), "column 'ds' holds the times"),
        (role("unique_id", Role::Static), "column 'unique_id' holds the ids"),
        (role("c", Role::Static), "line 4: column 'c': series 'a' has 'z' here, but 'x' on line 2"),
        (role("p", Role::Known), "line 4: column 'p': '2..7' is not a number"),
    ];
    for (options, expected) in cases {
        assert_refused(Panel::read(file.as_bytes(), &options), expected);
    }
    let summed = role("c", Role::Known).duplicates(Duplicates::Sum).id("id");
    let others = [
        ("when,v\n2024-01,1\n2024-02,2\n", role("when", Role::Known), "'when' holds the times"),
        ("id,c,d_1,d_2\na,x,1,2\nb,x,1,2\n", role("c", Role::Known), "use the long layout"),
        ("@relation x\n@attribute c string\n@data\na:1,2\n", role("c", Role::Static), ".tsf"),
        ("id,ds,y,c\na,1,1,x\na,1,2,z\n", summed, "line 3: column 'c': series 'a' has 'z' here"),
        ("ds,y,p\n1,1,2\n2,2\n3,3,4\n", role("p", Role::Known), "line 3: 2 fields"),
    ];
    for (file, options, expected) in others {
        assert_refused(Panel::read(file.as_bytes(), &options), expected);
    }
}

#[test]
fn a_panel_takes_64_covariates() {
    let names: Vec<_> = (0..65).map(|index| format!("c{index}")).collect();
    let file = format!("ds,y,{}\n1,1{}\n", names.join(","), ",2".repeat(65));
    let read = |names: &[String]| {
        let add = |options: ReadOptions, name| options.covariate(name, Role::Past);
        Panel::read(file.as_bytes(), &names.iter().fold(ReadOptions::new(), add))
    };
    let expected = "the number of covariates is 65, over the limit of 64";
    assert_refused(read(&names), expected);
    let one_more = Covariate::numbers("c64", &[1.0]);
    assert_refused(read(&names[..64]).unwrap().add_covariate(0, Role::Past, one_more), expected);
}

#[test]
fn a_bad_future_is_refused_as_it_is_read() {
    let history = "id,ds,y,p\na,2024-01-01,1,2\na,2024-02-01,2,3\na,2024-03-01,2,3\n";
    let mut panel = Panel::read(history.as_bytes(), &role("p", Role::Known)).unwrap();
    let cases = [
        ("id,ds,q\na,2024-04-01,1\n", "line 1: these rows lack the known column 'p'"),
        ("id,p\na,1\n", "no column of times was found"),
        ("id,ds,p\na,2024-04-01,low\n", "line 2: column 'p': 'low' is not a number"),
        ("id,ds,p\na,2024-04-01,1\na,2024-04-01,1\n", "line 3: series 'a' already has the time"),
        ("ds,p\n2024-04-01,1\n2024-04-01,2\n", "line 3: the future already has the time"),
        ("ds,p\n2024-04-01,1\n2024-04-02,2\n", "two rows for one step of series 'a'"),
    ];
    for (file, expected) in cases {
        let future = Future::read(file.as_bytes(), &panel, &ReadOptions::new());
        assert_refused(future.and_then(|future| panel.set_future(&future)), expected);
    }
    let plain = Panel::read(history.as_bytes(), &ReadOptions::new()).unwrap();
    assert_refused(Future::read(history.as_bytes(), &plain, &ReadOptions::new()), "--known");
}

#[test]
fn a_future_that_lacks_a_row_is_refused_by_the_jobs_that_need_it() {
    let cpu = engine(Device::Cpu);
    let (lssvr, plan) = (grid(&["lssvr(lags=2)", "naive"]), Plan::new(HORIZON));
    let history = read(&rows(0..DAYS));
    let mut holed = rows(DAYS..DAYS + HORIZON);
    holed.remove(HORIZON + 2);
    let cases = [
        (
            Vec::new(),
            "series 'north' has no value of the known column 'price' at 2023-12-31, step 1",
        ),
        (rows(DAYS..DAYS + 3), "'north' has no value of the known column 'price' at 2024-01-03"),
        (
            rows(DAYS + 1..DAYS + 9),
            "'north' has no value of the known column 'price' at 2023-12-31",
        ),
        (holed, "'west' has no value of the known column 'price' at 2024-01-02, step 3 of 4"),
    ];
    let mut state = cpu.fit(&history, &lssvr, &plan).unwrap();
    for (rows, expected) in cases {
        // The stored future is replaced, and fills no holes.
        let mut panel = read(&rows_with_future());
        panel.set_future(&future(&rows, &history)).unwrap();
        assert_refused(cpu.forecast(&panel, &lssvr, &plan), expected);
        state.set_future(&future(&rows, &history)).unwrap();
        assert_refused(cpu.predict(&state), expected);
    }
    assert!(cpu.predict_with(&state, 2, &[]).is_ok());
    assert!(cpu.forecast(&history, &grid(&["naive"]), &plan).is_ok());
    assert!(cpu.sweep(&history, &lssvr, &plan).is_ok());

    let mut with_empty = read(&rows_with_future());
    with_empty.push("new", &[f64::NAN]);
    assert!(cpu.forecast(&with_empty, &lssvr, &plan).is_ok());
    let joint = plan.joint(true);
    let differs = "series 'west' differs from 'north' in the known column 'price'";
    assert_refused(cpu.backtest(&history, &lssvr, &joint), differs);
}

#[test]
fn an_update_must_keep_to_the_covariates_of_its_fit() {
    let cpu = engine(Device::Cpu);
    let options = role("p", Role::Known).covariate("s", Role::Static);
    let history = Panel::read(&b"id,ds,y,p,s\na,1,1,2,x\na,2,2,3,x\n"[..], &options).unwrap();
    let mut state = cpu.fit(&history, &grid(&["naive"]), &Plan::new(1)).unwrap();
    let plain = ReadOptions::new;
    let cases = [
        ("id,ds,y,s\na,3,1,x\n", plain(), "line 1: these rows lack the known column 'p'"),
        ("id,ds,y,p\nb,3,1,2\n", plain(), "series 'b' lack the static column 's'"),
        ("id,ds,y,p,s\na,3,1,2,z\n", plain(), "'a' has another value of the static column 's'"),
        ("id,ds,y,p\na,3,1,2\n", role("p", Role::Past), "cannot be both --known and --past"),
        ("id,ds,y,p,q\na,3,1,2,3\n", role("q", Role::Past), "'q', which the model was not fitted"),
        ("id,ds,y,p\na,3,1,2\n", plain().holidays("JP".parse().unwrap()), "the holidays of JP"),
    ];
    for (file, options, expected) in cases {
        let rows = Panel::read(file.as_bytes(), &options.following(state.panel()));
        assert_refused(rows.and_then(|rows| cpu.update(&mut state, &rows)), expected);
    }
    let mut bare = Panel::new();
    bare.push("a", &[3.0]);
    assert_refused(cpu.update(&mut state, &bare), "series 'a' lack the known column 'p'");
    assert_eq!(state.panel().get(0).unwrap().values().len(), 2);
}

#[test]
fn a_bad_event_is_refused_with_its_line() {
    let cases = [
        ("date,name\n2024-01-01,a\n2024-02-30,b\n2024-03-01,c\n", "line 3: column 'date'"),
        ("date,name\n2024-01-01,a\n2024-01-02,\n", "line 3: an event needs a name"),
        ("date,name,end\n2024-01-05,a,2024-01-04\n", "line 2: the event 'a' ends on 2024-01-04"),
        ("date,name\n7,a\n", "line 2: the event 'a' needs a date, not 7"),
        ("date\n2024-01-01\n", "no column holds the names"),
    ];
    for (file, expected) in cases {
        assert_refused(Events::read(file.as_bytes(), &Panel::new(), &ReadOptions::new()), expected);
    }
}

#[test]
fn values_that_do_not_fit_their_series_or_column_are_refused() {
    let mut panel = crate::panel(&[&[1.0, 2.0], &[3.0, 4.0]]);
    let price = |values: &[f64]| Covariate::numbers("price", values);
    let labels = || Covariate::categories("price", ["low", "high"]);
    panel.add_covariate(0, Role::Known, price(&[1.0; 2])).unwrap();
    assert_refused(panel.add_covariate(2, Role::Known, price(&[])), "none at index 2");
    assert_refused(panel.add_covariate(1, Role::Known, price(&[1.0])), "has 1 values");
    assert_refused(panel.add_covariate(1, Role::Past, price(&[1.0; 3])), "and needs 2");
    assert_refused(panel.add_covariate(1, Role::Past, price(&[1.0; 2])), "cannot be past too");
    assert_refused(panel.add_covariate(1, Role::Known, labels()), "cannot take categories");

    let of = |covariate| {
        let mut future = Future::new();
        future.add(covariate).unwrap();
        future
    };
    assert_refused(panel.set_future(&of(labels())), "cannot take categories");
    assert_refused(panel.set_future(&of(Covariate::numbers("cost", &[1.0]))), "not a known column");
    assert_refused(of(labels()).add_for("0", price(&[1.0])), "both numbers and categories");
}

fn warnings(panel: &Panel, specs: &[&str]) -> Vec<String> {
    let cpu = engine(Device::Cpu);
    let (grid, plan) = (grid(specs), Plan::new(HORIZON));
    cpu.forecast(panel, &grid, &plan).unwrap();
    cpu.fit(panel, &grid, &plan).unwrap();
    cpu.take_stats().warnings
}

#[test]
fn what_is_doubtful_is_said_once() {
    let changed = |change: fn(Row) -> Row| {
        read(&rows_with_future().into_iter().map(change).collect::<Vec<_>>())
    };
    let sound = changed(|row| row);
    assert_eq!(warnings(&sound, &["lssvr"]), [""; 0]);
    assert_eq!(
        warnings(&sound, &["naive", "lssvr", "ar(order=1..2)"]),
        ["covariates, holidays and events are ignored by ar, naive"]
    );

    let copy = changed(|row| Row { price: (7.0 - 30.0 * row.sold.unwrap_or(0.0)).round(), ..row });
    let [warning, of_range] = &warnings(&copy, &["lssvr"])[..] else { panic!() };
    assert!(of_range.starts_with("the known column 'price' is 7 in the future, and was only from"));
    assert!(warning.starts_with("the known column 'price' is the target under another name"));

    let novel =
        changed(|row| Row { promo: if row.day > DAYS { "radio" } else { row.promo }, ..row });
    assert_eq!(
        warnings(&novel, &["lssvr"]),
        ["the known column 'promo' has 'radio' only in the future, so its effect is unknown"]
    );

    let mut undated = crate::panel(&[&[1.0, 2.0]]);
    let (mut events, day) = (Events::new(), Time::from_date(2024, 1, 1).unwrap());
    events.add("sale", day..=day).unwrap();
    undated.add_events(&events);
    assert_eq!(
        warnings(&undated, &["lssvr"]),
        ["holidays and events are ignored where the times are not dates"]
    );
}
