//! A day's few rows are read as the fit's file was.

use kernelcast::{Device, Duplicates, Gaps, Panel, Plan, ReadOptions, Result, State};

use crate::grid;
use crate::support::engine;

/// Each series after the `updates`, as its id, its values and its next time. Lines end with `|`.
fn updated(
    history: &str,
    at_fit: ReadOptions,
    updates: &[&str],
    at_update: &ReadOptions,
) -> Result<Vec<String>> {
    let read = |rows: &str, options| Panel::read(rows.replace('|', "\n").as_bytes(), &options);
    let cpu = engine(Device::Cpu);
    let mut file = Vec::new();
    cpu.fit(&read(history, at_fit)?, &grid(&["naive"]), &Plan::new(1))?.save(&mut file)?;
    let mut state = State::load(&file[..])?;
    for rows in updates {
        let rows = read(rows, at_update.clone().following(state.panel()))?;
        cpu.update(&mut state, &rows)?;
    }
    let describe = |series: kernelcast::Series| {
        let values: Vec<_> = series.values().iter().map(f64::to_string).collect();
        format!("{} {} {}", series.id(), values.join(","), series.time(values.len()).unwrap())
    };
    Ok(state.panel().iter().map(describe).collect())
}

#[track_caller]
fn check(history: &str, at_fit: ReadOptions, updates: &[&str], expected: &[&str]) {
    assert_eq!(updated(history, at_fit, updates, &ReadOptions::new()).unwrap(), expected);
}

fn detected() -> ReadOptions {
    ReadOptions::new()
}

#[test]
fn columns_keep_their_roles() {
    check(
        "region,shop,t,y|N,a,1,1|N,b,1,2|S,a,1,3|N,a,2,4|N,b,2,5|S,a,2,6",
        detected().id("region").id("shop"),
        &["region,shop,t,y|N,a,3,7|N,b,3,8"],
        &["N/a 1,4,7 4", "N/b 2,5,8 4", "S/a 3,6 3"],
    );
    let branches =
        "branch,date,revenue|101,2024-01-01,1|102,2024-01-01,2|101,2024-01-02,3|102,2024-01-02,4";
    check(
        branches,
        detected(),
        &["branch,date,revenue|101,2024-01-03,5", "branch,revenue|102,6", "branch,date,revenue|"],
        &["101 1,3,5 2024-01-04", "102 2,4,6 2024-01-04"],
    );
    check(
        "id,2024-01-01,2024-01-02|a,1,2|b,3,4",
        detected(),
        &["id,2024-01-03|a,5|b,6", "unique_id,ds,y|a,2024-01-04,7"],
        &["a 1,2,5,7 2024-01-05", "b 3,4,6 2024-01-04"],
    );
    let wide = "t,sold,price|1,1,9|2,2,9";
    check(wide, detected().value("sold"), &["t,sold,price|3,3,9"], &["sold 1,2,3 4"]);
    check(wide, detected(), &["t,sold,new|3,3,7"], &["sold 1,2,3 4", "price 9,9 3", "new 7 4"]);

    let error = updated(branches, detected(), &["date,takings|2024-01-03,5"], &detected());
    assert!(error.unwrap_err().to_string().contains("such as 'takings', and none of the earlier"));
}

#[test]
fn spellings_and_options_hold() {
    check("t,y|1,1|2,2", detected().na("-200"), &["t,y|3,-200|4,4"], &["y 1,2,NaN,4 5"]);
    check("t;y|1;1.219,5|2;3,5", detected(), &["t;y|3;1.250"], &["y 1219.5,3.5,1250 4"]);
    for (history, new) in
        [("30/01/2024,1|31/01/2024,2", "01/02"), ("01/30/2024,1|01/31/2024,2", "02/01")]
    {
        let new = format!("date,y|{new}/2024,3");
        check(&format!("date,y|{history}"), detected(), &[&new], &["y 1,2,3 2024-02-02"]);
    }
    check(
        "ds,y|2024-01-01 22:00,1|2024-01-01 23:00,2",
        detected().time_zone("Europe/Berlin"),
        &["ds,y|2024-01-02 00:00,3"],
        &["y 1,2,3 2024-01-02T01:00:00+01:00"],
    );
    check("t,y|1,1|2,2", detected().duplicates(Duplicates::Sum), &["t,y|3,1|3,2"], &["y 1,2,3 4"]);
}

#[test]
fn only_steps_that_no_file_holds_are_gaps() {
    let history = "id,t,y|a,1,1|a,2,2|a,3,3";
    let [zero, error] = [Gaps::Zero, Gaps::Error].map(|gaps| detected().gaps(gaps));
    check(history, error.clone(), &["id,t,y|a,1,1|a,2,2|a,4,4"], &["a 1,2,3,4 5"]);
    let new = ["id,t,y|a,1,1|a,2,2|a,5,5|b,3,1|b,5,2"];
    check(history, zero, &new, &["a 1,2,3,0,5 6", "b 1,0,2 6"]);
    assert!(updated(history, error.clone(), &["id,t,y|b,3,1|b,5,2"], &detected()).is_err());
    let filled = updated(history, error, &new, &detected().gaps(Gaps::Fill));
    assert_eq!(filled.unwrap(), ["a 1,2,3,NaN,5 6", "b 1,NaN,2 6"]);
}

#[test]
fn a_new_series_that_skips_a_step_keeps_the_panels() {
    check(
        "id,ds,y|a,2024-01-01,1|a,2024-01-02,2",
        detected(),
        &["id,ds,y|c,2024-01-03,3", "id,ds,y|c,2024-01-05,5", "id,ds,y|c,2024-01-06,6"],
        &["a 1,2 2024-01-03", "c 3,NaN,5,6 2024-01-07"],
    );
}

#[test]
fn daylight_saving_may_begin_after_the_fit() {
    for (hour, next) in [("00", "2024-04-03T00:00:00+02:00"), ("09", "2024-04-03T08:00:00+01:00")] {
        let row = |day: &str, offset, y| format!("|2024-{day}T{hour}:00+0{offset}:00,{y}");
        let summer = if hour == "00" { 1 } else { 2 };
        let old = row("03-29", 1, 1) + &row("03-30", 1, 2);
        let new =
            [row("03-31", summer, 3), row("04-01", 2, 4), row("03-30", 1, 2), row("04-02", 2, 5)];
        let new = new.map(|row| format!("ds,y{row}"));
        let new = new.each_ref().map(String::as_str);
        check(&format!("ds,y{old}"), detected(), &new, &[&format!("y 1,2,3,4,5 {next}")]);
    }
}

#[test]
fn columns_are_known_in_any_case_and_without_a_header() {
    let shops = "shop,date,price,sold|a,2024-01-01,9,1|a,2024-01-02,9,2";
    let new = [
        "Shop,Date,Price,Sold|a,2024-01-03,9,3",
        "a,2024-01-04,9,4",
        "Sold||shop,date,price,sold|a,2024-01-04,9,4",
    ];
    check(shops, detected().value("sold"), &new, &["a 1,2,3,4 2024-01-05"]);
    let other = ["shop,date,price|a,2024-01-03,9"];
    let error = updated(shops, detected().value("sold"), &other, &detected()).unwrap_err();
    assert!(error.to_string().contains("unknown column 'sold'"), "{error}");

    let days = "2024-01-01,1,2|2024-01-02,3,4";
    let expected = ["column2 1,3,NaN 2024-01-04", "column3 2,4,8 2024-01-04"];
    check(days, detected(), &["2024-01-03,,8"], &expected);
    check("2024-01-01,1|2024-01-02,2", detected(), &["2024-01-03,3"], &["y 1,2,3 2024-01-04"]);
    let years = "country,2021,2022,2023|fr,1,2,3|de,4,5,6";
    check(years, detected(), &["country,2024|fr,7|de,8"], &["fr 1,2,3,7 2025", "de 4,5,6,8 2025"]);
    let store = "store,date,sold|1,2024-01-01,1|1,2024-01-02,2";
    let expected = ["1 1,2 2024-01-03", "2 7 2024-01-04"];
    check(store, detected(), &["store,date,sold|2,2024-01-03,7"], &expected);
}
