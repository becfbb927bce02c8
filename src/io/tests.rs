//! What a model sees of the covariates in a file, its future, its events and its updates.

use super::{Duplicates, ReadOptions, Reading};
use crate::data::{Events, Future, Gaps, Panel, Role, merge};

fn known(column: &str) -> ReadOptions {
    ReadOptions::new().covariate(column, Role::Known)
}

fn read(file: &str, options: &ReadOptions) -> Panel {
    Panel::read(file.as_bytes(), options).unwrap()
}

/// Each series as `id: values > next time | column: values`, with `_` for missing.
fn outline(panel: &Panel) -> String {
    let number = |value: f64| if value.is_nan() { "_".into() } else { value.to_string() };
    let of_series = |(index, series): (usize, crate::data::Series)| {
        let values: Vec<_> = series.values.iter().copied().map(number).collect();
        let next = series.time(values.len()).unwrap();
        let mut text = format!("{}: {} > {next}", series.id(), values.join(" "));
        for column in &panel.covariate_table().columns {
            let label = |value| Some(column.categories.as_ref()?.label(value)?.to_owned());
            let shown = |&value: &f64| label(value).unwrap_or_else(|| number(value));
            let values: Vec<_> = column.filled(index).iter().map(shown).collect();
            text += &format!(" | {}: {}", column.name, values.join(" "));
        }
        text
    };
    panel.iter().enumerate().map(of_series).collect::<Vec<_>>().join("; ")
}

fn with_future(history: &str, options: &ReadOptions, future: &str) -> String {
    let mut panel = read(history, options);
    let future = Future::read(future.as_bytes(), &panel, &ReadOptions::new()).unwrap();
    panel.set_future(&future).unwrap();
    outline(&panel)
}

fn updated(old: &Panel, rows: &str) -> Panel {
    merge(old, &read(rows, &ReadOptions::new().following(old)), 0).unwrap().panel
}

#[test]
fn every_layout_takes_covariates() {
    let brand = |options: ReadOptions| options.covariate("brand", Role::Static);
    let cases = [
        (
            "shop,t,brand,sold,p\nb,2,x,4,7\na,1,,1,5\na,2,z,2,\nb,1,x,3,6\na,3,z,,8\n",
            brand(known("p")),
            "b: 3 4 > 3 | brand: x | p: 6 7; a: 1 2 > 3 | brand: z | p: 5 5 8",
        ),
        (
            "date,a,p,b\n2024-01,1,5,3\n2024-02,2,6,\n2024-03,,7,\n",
            known("P"),
            "a: 1 2 > 2024-03-01 | p: 5 6 7; b: 3 > 2024-02-01 | p: 5 6 7",
        ),
        (
            "id,t,in,out,p\na,1,1,2,5\na,2,3,,6\nb,1,,,7\nb,2,,,8\n",
            known("p"),
            "a/in: 1 3 > 3 | p: 5 6; a/out: 2 > 2 | p: 5 6; b/in:  > 1 | p: 7 8; b/out:  > 1 | p: 7 8",
        ),
        (
            "id,brand,d_1,d_2\na,x,1,2\nb,z,3,4\n",
            brand(ReadOptions::new()),
            "a: 1 2 > 3 | brand: x; b: 3 4 > 3 | brand: z",
        ),
        ("y,p\n1,5\n2,6\n,7\n", known("p"), "y: 1 2 > 3 | p: 5 6 7"),
        (
            "ds,y,p\n1,1,5\n2,,6\n",
            ReadOptions::new().covariate("p", Role::Past),
            "y: 1 _ > 3 | p: 5 6",
        ),
        (
            "ds,y,p\n1,1,5\n2,1,6\n4,1,7\n5,,8\n",
            known("p").gaps(Gaps::Zero),
            "y: 1 1 0 1 > 5 | p: 5 6 6 7 8",
        ),
        (
            "ds,y,p\n1,1,5\n1,1,7\n1,1,9\n2,1,0.1\n2,1,0.1\n",
            known("p").duplicates(Duplicates::Sum),
            "y: 3 2 > 3 | p: 7 0.1",
        ),
    ];
    for (file, options, expected) in cases {
        assert_eq!(outline(&read(file, &options)), expected, "{file}");
    }
}

#[test]
fn a_covariate_is_never_taken_for_the_time_or_the_id() {
    let file = "year,store,v\n2001,a,1\n2002,a,2\n2003,a,3\n2004,a,4\n";
    let options = known("year").covariate("store", Role::Static);
    assert_eq!(
        outline(&read(file, &options)),
        "v: 1 2 3 4 > 5 | store: a | year: 2001 2002 2003 2004"
    );
}

#[test]
fn cells_are_numbers_booleans_or_labels() {
    let cases = [
        ("2,5|NA|1.204,5", "2.5 2.5 1204.5"),
        ("TRUE|false|1", "1 0 1"),
        ("none|sale|NA", "none sale NA"),
        ("x||NA", "x x NA"),
        ("0|a|0", "0 a 0"),
    ];
    for (cells, expected) in cases {
        let rows = cells.split('|').zip(1..).map(|(cell, time)| format!("{time};1;{cell}\n"));
        let file = format!("ds;y;p\n{}", rows.collect::<String>());
        assert_eq!(outline(&read(&file, &known("p"))), format!("y: 1 1 1 > 4 | p: {expected}"));
    }
}

#[test]
fn a_future_is_matched_by_id_and_time() {
    let history =
        "shop,day,y,p\na,30.01.2024,1,x\na,31.01.2024,2,0\nb,30.01.2024,3,x\nb,31.01.2024,,x\n";
    let cases = [
        (
            "p,Day,shop\n0,02.02.2024,a\nz,01.02.2024,a\nw,31.01.2024,a\nx,01.02.2024,c\n",
            "a: 1 2 > 2024-02-01 | p: x 0 z 0; b: 3 > 2024-01-31 | p: x",
        ),
        (
            "ds,p\n2024-01-31,0\n2024-02-01,1\n2024-02-03,2\n",
            "a: 1 2 > 2024-02-01 | p: x 0 1; b: 3 > 2024-01-31 | p: x 0 1",
        ),
        ("shop,day,p\n", "a: 1 2 > 2024-02-01 | p: x 0; b: 3 > 2024-01-31 | p: x"),
    ];
    for (future, expected) in cases {
        assert_eq!(with_future(history, &known("p"), future), expected, "{future}");
    }
    assert_eq!(
        with_future("id,t,in,out,p\na,1,1,2,5\na,2,3,4,6\n", &known("p"), "id,t,p\na,3,7\n"),
        "a/in: 1 3 > 3 | p: 5 6 7; a/out: 2 4 > 3 | p: 5 6 7"
    );
    assert_eq!(with_future("y,p\n1,5\n2,6\n", &known("p"), "p\n7\n8\n"), "y: 1 2 > 3 | p: 5 6 7 8");
}

#[test]
fn a_shifted_future_is_missing_unless_the_times_are_uneven() {
    let cases = [
        (["2024-01-01", "2024-01-08", "2024-01-15", "2024-01-23"], "2024-01-22 | p: 5 5 5"),
        (["0.1", "0.2", "0.3", "0.45"], "0.4 | p: 5 5 5"),
        (["0.1", "0.2", "0.3", "0.4"], "0.4 | p: 5 5 5 6"),
        (["0.1", "0.25", "0.3", "0.77"], "0.77 | p: 5 5 5 6"),
    ];
    for ([a, b, c, next], expected) in cases {
        let history = format!("ds,y,p\n{a},1,5\n{b},1,5\n{c},1,5\n");
        let ours = with_future(&history, &known("p"), &format!("ds,p\n{next},6\n"));
        assert_eq!(ours, format!("y: 1 1 1 > {expected}"));
    }
}

#[test]
fn a_future_keeps_to_the_zone_of_its_series() {
    let history = "ds,y,p\n2024-03-31 00:00,1,5\n2024-03-31 01:00,2,6\n";
    let ours =
        with_future(history, &known("p").time_zone("Europe/Berlin"), "ds,p\n2024-03-31 03:00,7\n");
    assert_eq!(ours, "y: 1 2 > 2024-03-31T03:00:00+02:00 | p: 5 6 7");
}

#[test]
fn updates_give_what_one_file_would() {
    let options = known("p").covariate("v", Role::Past).covariate("s", Role::Static);
    let uneven = ["0.1", "0.25", "0.3", "0.77", "0.8", "1.5", "1.7"];
    for times in [["1", "2", "3", "4", "5", "6", "7"], uneven] {
        let cells = ["1,a,1,x", "2,b,,x", "3,,3,x", ",c,4,x", "5,,,x", "6,d,6,x", ",e,,x"];
        let file = |rows: std::ops::Range<usize>| {
            let rows = rows.map(|row| format!("{},{}\n", times[row], cells[row]));
            format!("ds,y,p,v,s\n{}", rows.collect::<String>())
        };
        let whole = outline(&read(&file(0..7), &options));
        for (end, start) in [(3, 3), (3, 1), (4, 4), (4, 3), (5, 5), (6, 6), (7, 0)] {
            // An uneven series cannot know that a time it has only as its future has passed.
            if (end, start) == (4, 4) && times == uneven {
                continue;
            }
            let ours = updated(&read(&file(0..end), &options), &file(start..7));
            assert_eq!(outline(&ours), whole, "{end} rows, and then from {start}");
        }
    }
}

#[test]
fn an_update_revises_covariates_keeps_the_stored_future_and_brings_new_series() {
    let options = known("p").covariate("s", Role::Static);
    let old = read("id,t,y,p,s\na,1,1,5,x\na,2,2,6,x\na,3,,7,x\na,4,,8,x\n", &options);
    let new = updated(&old, "id,t,y,p\na,1,1,4\na,3,3,\n");
    assert_eq!(outline(&new), "a: 1 2 3 > 4 | p: 4 6 7 8 | s: x");
    let new = updated(&new, "id,t,y,p,s\nb,3,9,1,z\nb,4,,2,z\n");
    assert_eq!(outline(&new), "a: 1 2 3 > 4 | p: 4 6 7 8 | s: x; b: 9 > 4 | p: 1 2 | s: z");
}

#[test]
fn events_are_read_with_their_ids_and_ends() {
    let panel = read("shop,day,y\na,30.01.1970,1\nb,30.01.1970,2\n", &ReadOptions::new());
    let cases = [
        ("date,name\n1970-01-03,sale\n", " sale 2 2"),
        ("1970-01-03,sale\n1970-01-04,fair\n", " sale 2 2| fair 3 3"),
        ("date,name\n1970-01-03T23:00:00-05:00,sale\n", " sale 2 2"),
        ("date,name\n", ""),
        (
            "name,shop,date,end\nstrike,a,02.01.1970,03.01.1970\nsale,,04.01.1970,\n",
            " sale 3 3|a strike 1 2",
        ),
    ];
    for (file, expected) in cases {
        let events = Events::read(file.as_bytes(), &panel, &ReadOptions::new()).unwrap();
        let all =
            events.iter().map(|(id, own)| format!("{id} {} {} {}", own.name, own.first, own.last));
        assert_eq!(all.collect::<Vec<_>>().join("|"), expected, "{file}");
    }
}

#[test]
fn what_is_assumed_is_noted_and_inspected() {
    let file = "ds,y,p,q\n2024-01,1,0,1\n2024-02,2,,1\n2024-03,3,0,1\n2024-04,,a,1\n";
    let options = known("p").holidays("DE".parse().unwrap());
    let reading = Reading::new(file.as_bytes(), &options).unwrap();
    assert_eq!(
        reading.notes(),
        [
            "columns left out: 'q'; --known, --past or --static makes one a covariate",
            "the numbers in column 'p' were read as categories, since it has text too",
            "missing covariates, to be filled from the past: 1, first 'p' of 'y' at 2024-02-01",
        ]
    );
    let facts = "known   'p'\nfuture  steps that every series has: 1\ncountry DE\n";
    assert!(reading.to_string().contains(facts), "{reading}");
}

#[test]
fn covariates_are_gathered_into_periods_and_so_are_their_future_and_updates() {
    let file = "date,y,p,offer,size\n2024-01,1,2,a,9\n2024-02,1,3,a,9\n2024-03,1,7,b,9\n2024-04,1,5,c,9\n2024-05,,6,,9\n";
    let options = known("p").covariate("offer", Role::Past).covariate("size", Role::Static);
    let options = options.every("quarter".parse().unwrap());
    let panel = read(file, &options);
    assert_eq!(outline(&panel), "y: 3 > 2024-04-01 | offer: b | p: 4 5.5 | size: 9");
    assert_eq!(
        with_future(file, &options, "date,p\n2024-04,1\n2024-06,2\n2024-07,8\n"),
        "y: 3 > 2024-04-01 | offer: b | p: 4 1.5 8 | size: 9"
    );
    assert_eq!(
        outline(&updated(&panel, "date,y,p,offer\n2024-05,2,8,\n2024-06,4,8,\n")),
        "y: 3 7 > 2024-07-01 | offer: b c | p: 4 7 | size: 9"
    );
}
