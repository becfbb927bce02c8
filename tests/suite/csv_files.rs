//! Reading and writing long CSV.

use kernelcast::{Device, Panel, Plan, ReadOptions};
use proptest::prelude::*;

use crate::support::{engine, seeded};
use crate::{grid, values};

fn read(text: &str) -> kernelcast::Result<Panel> {
    Panel::read_csv(text.as_bytes(), &ReadOptions::new())
}

fn written(panel: &Panel) -> String {
    let mut out = Vec::new();
    panel.write_csv(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn dated(times: &str) -> Panel {
    read(&format!("ds,y\n{},1\n", times.replace(", ", ",1\n"))).unwrap()
}

#[test]
fn all_three_layouts_are_read() {
    let cases = [
        ("y\n4\n5\n", "y,1,4\ny,2,5\n"),
        ("\u{feff}y,ds\r\n4,10\r\n\r\n 5 ,20", "y,10,4\ny,20,5\n"),
        ("unique_id,ds,y\nb,2,1\n007,1,2\nb,1,3\n", "b,1,3\nb,2,1\n007,1,2\n"),
        ("ds,y\n1,4\n2,NA\n4,6\n", "y,1,4\ny,2,\ny,3,\ny,4,6\n"),
        ("y\r\n4\r\n\r\n5\r\n\r\n", "y,1,4\ny,2,\ny,3,5\n"),
    ];
    for (text, expected) in cases {
        assert_eq!(written(&read(text).unwrap()), format!("unique_id,ds,y\n{expected}"));
    }
}

#[test]
fn columns_can_be_named() {
    let options = ReadOptions::new().id("shop").time("day").value("in").value("out");
    let panel = Panel::read_csv("shop,day,in,out,note\na,5,1,2,x\n".as_bytes(), &options).unwrap();
    assert_eq!(written(&panel), "unique_id,ds,y\na/in,5,1\na/out,5,2\n");
}

#[test]
fn future_times_continue_the_pattern() {
    let cases = [
        ("1990, 1995", "2000"),
        ("1, 1.1", "1.2"),
        ("1821-01-01, 1822-01-01", "1823-01-01"),
        ("2023-12-31, 2024-01-31", "2024-02-29"),
        ("2023-06-30, 2023-09-30", "2023-12-31"),
        ("2024-01-30, 2024-02-29", "2024-03-30"),
        ("2023-02-15, 2023-03-15", "2023-04-15"),
        ("2024-02-19, 2024-02-26", "2024-03-04"),
        ("2024-02-28 23:00:00, 2024-02-28T23:30", "2024-02-29T00:00:00"),
        ("2024-03-31T01:00:00+01:00, 2024-03-31T03:00:00+02:00", "2024-03-31T02:00:00Z"),
    ];
    for (times, next) in cases {
        assert_eq!(dated(times).get(0).unwrap().time(2).unwrap().to_string(), next);
    }
    assert_eq!(dated("9000-01-01, 9900-01-01").get(0).unwrap().time(2), None);
    let lone = read("unique_id,ds,y\na,2020-03-01,1\nb,2020-01-01,1\nb,2020-02-01,1\n").unwrap();
    assert_eq!(lone.get(0).unwrap().time(1).unwrap().to_string(), "2020-04-01");
}

#[test]
fn uneven_times_are_kept_and_go_on_at_their_median_spacing() {
    let cases = [
        ("0, 2, 5, 9", "12"),
        ("1, 3, 6", "8.5"),
        ("-0.5, 1, 1.25, 3", "4.5"),
        ("2020-01-01, 2020-01-03, 2020-01-08", "2020-01-12"),
    ];
    for (times, next) in cases {
        let (panel, count) = (dated(times), times.split(", ").count());
        let ours: Vec<_> = (0..=count)
            .map(|index| panel.get(0).unwrap().time(index).unwrap().to_string())
            .collect();
        assert_eq!(ours.join(", "), format!("{times}, {next}"));
    }
}

#[test]
fn the_season_comes_from_the_dates() {
    for (times, season) in [
        ("2020-01-01, 2020-02-01", 12),
        ("2020-01-01, 2020-04-01", 4),
        ("2020-01-01, 2021-01-01", 1),
        ("2020-01-01, 2020-01-02", 7),
        ("2020-01-01, 2020-01-08", 52),
        ("2020-01-01T00:00, 2020-01-01T01:00", 24),
    ] {
        let pattern = dated(times);
        let rows: String = (0..60)
            .map(|t| format!("{},{t}\n", pattern.get(0).unwrap().time(t).unwrap()))
            .collect();
        let forecasts = engine(Device::Cpu).forecast(
            &read(&format!("ds,y\n{rows}")).unwrap(),
            &grid(&["seasonal_naive"]),
            &Plan::new(1),
        );
        assert_eq!(values(&forecasts.unwrap()), [60.0 - f64::from(season)]);
    }
}

#[test]
fn bad_input_is_named_with_its_line() {
    let cases = [
        ("", "there are no rows of data"),
        ("ds,y\n", "there are no rows of data"),
        ("date,sales\n1,2\n", "line 1: no column is named 'y'"),
        ("shop,y\na,2\n", "line 1: cannot tell what column 'shop' holds"),
        ("y,y\n1,2\n", "two columns are named 'y'"),
        ("ds,y\r\n1,2\r\n\r\n2,abc\r\n", "line 4: column y: 'abc' is not a number"),
        ("unique_id,ds,y\n\"a\nb\",1,2\na,2\n", "line 4: 2 fields, but the header has 3"),
        ("ds,y\n01/02/2020,1\n", "line 2: column ds: '01/02/2020' is not"),
        ("ds,y\n1,1\n2020-01-01,1\n", "line 3: column ds: '2020-01-01' is another kind of time"),
        (
            "unique_id,ds,y\na,1,1\na,2,1\na,1,1\n",
            "line 4: series 'a' already has the time 1, on line 2",
        ),
    ];
    for (text, expected) in cases {
        let message = read(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text:?}: {message}");
    }
    let endless = std::io::Read::chain("y\n\"".as_bytes(), std::io::repeat(b'1'));
    assert!(
        Panel::read_csv(endless, &ReadOptions::new())
            .unwrap_err()
            .to_string()
            .contains("line 2: the row is over the limit")
    );
    assert!(
        Panel::read_csv(&b"y\n\xff\n"[..], &ReadOptions::new())
            .unwrap_err()
            .to_string()
            .contains("not UTF-8")
    );
}

#[test]
fn ids_do_not_turn_into_formulas() {
    let mut panel = Panel::new();
    ["=1+1", "-5", "@a"].into_iter().for_each(|id| panel.push(id, &[1.0]));
    assert_eq!(written(&panel), "unique_id,ds,y\n'=1+1,1,1\n-5,1,1\n'@a,1,1\n");
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn ids_and_floats_read_back_unchanged(id in "['=+@,\" \n\r\té0-9a-]{0,6}", y in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, 1..5)) {
        let mut panel = Panel::new();
        panel.push(&*id, &y);
        let back = read(&written(&panel)).unwrap();
        prop_assert_eq!((back.get(0).unwrap().id(), back.get(0).unwrap().values().to_vec()), (&*id, y));
    }

    #[test]
    fn any_table_is_read_or_refused(rows in r#"((a|b|"),(-?[0-9]{1,19}|[0-9]\.5|202[01]-0[1-3]-(01|28|31)(T1[01]:00Z?)?),(1|NA|x|)[\r\n]){0,6}"#) {
        match read(&format!("unique_id,ds,y\n{rows}")) {
            Ok(panel) => prop_assert_eq!(written(&read(&written(&panel)).unwrap()), written(&panel)),
            Err(error) => prop_assert!(matches!(error, kernelcast::Error::Data { .. }), "{error}"),
        }
    }
}
