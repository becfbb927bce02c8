//! Panels that are built from times, and the parts of a time.

use kernelcast::{Panel, ReadOptions, Series, Time};

fn times(texts: &str) -> Vec<Time> {
    texts.split(' ').map(|text| text.parse().unwrap()).collect()
}

fn dated(texts: &str) -> kernelcast::Result<Panel> {
    let values: Vec<_> = (1..).zip(texts.split(' ')).map(|(value, _)| f64::from(value)).collect();
    let mut panel = Panel::new();
    panel.push_dated("y", times(texts), &values)?;
    Ok(panel)
}

/// Its values and times, and two times after them.
fn described(series: Series) -> String {
    let times: Vec<_> = (0..series.values().len() + 2)
        .map(|index| series.time(index).unwrap().to_string())
        .collect();
    format!("{} at {times:?}", series.values())
}

#[test]
fn a_dated_series_has_the_calendar_that_its_file_would() {
    for texts in [
        "2024-01-31 2024-02-29 2024-03-31 2024-05-31",
        "2024-01-04 2024-01-05 2024-01-08 2024-01-09",
        "2020-01-01 2021-01-01 2022-01-01",
        "2024-01-01 2024-01-03 2024-02-20 2024-02-27",
        "2024-01-01T10:00 2024-01-01T10:30 2024-01-01T11:00 2024-01-01T12:00",
        "2024-01-01T23:00 2024-01-02 2024-01-02T01:00",
        "2024-03-31T00:00+01:00 2024-03-31T01:00+01:00 2024-03-31T03:00+02:00",
        "2024-01-01T00:00+01:00 2024-02-01T00:00+01:00 2024-03-01T00:00+01:00",
        "2024-06-01",
    ] {
        let rows: String =
            (1..).zip(texts.split(' ')).map(|(y, time)| format!("{time},{y}\n")).collect();
        let read = Panel::read(format!("ds,y\n{rows}").as_bytes(), &ReadOptions::new()).unwrap();
        assert_eq!(
            described(dated(texts).unwrap().get(0).unwrap()),
            described(read.get(0).unwrap())
        );
    }
}

#[test]
fn bad_times_are_refused_by_name() {
    let error = |texts| dated(texts).unwrap_err().to_string();
    assert_eq!(
        error("2024-01-02 2024-01-01"),
        "series 'y' has 2024-01-01 after 2024-01-02; its times must rise"
    );
    assert!(error("2024-01-02 2024-01-02").contains("must rise"));
    assert!(error("2024-01-01 2024-01-02T00:00Z").contains("two kinds"));
    let mut panel = Panel::new();
    let error = panel.push_dated("a", times("2024-01-01"), &[1.0, 2.0]).unwrap_err();
    assert_eq!(
        (error.to_string().as_str(), panel.len()),
        ("series 'a' has 1 times for 2 values", 0)
    );

    for text in
        ["", "5", "2023-02-29", "2024-01-01T10:00:00.0000005", "2024-01-01T10:00[Europe/Berlin]"]
    {
        assert!(text.parse::<Time>().is_err(), "{text}");
    }
    assert!(Time::from_date(2023, 2, 29).is_err() && Time::from_date(70_000, 1, 1).is_err());
    assert!(Time::from_unix_seconds(i64::MAX).is_err());
}

#[test]
fn each_kind_of_time_has_its_own_parts() {
    let parts = |time: Time| {
        (time.number(), time.date(), time.time_of_day(), time.unix_seconds(), time.utc_offset())
    };
    let [date, local, instant] = times("1970-01-02 1970-01-02T03:04:05 1969-12-31T23:00-01:00")[..]
    else {
        unreachable!()
    };
    assert_eq!(parts(date), (None, Some((1970, 1, 2)), None, Some(86_400), None));
    assert_eq!(parts(local), (None, Some((1970, 1, 2)), Some((3, 4, 5)), Some(97_445), None));
    assert_eq!(
        parts(instant),
        (None, Some((1969, 12, 31)), Some((23, 0, 0)), Some(0), Some(-3_600))
    );
    assert_eq!(Time::from_unix_seconds(60).unwrap().to_string(), "1970-01-01T00:01:00Z");

    let mut panel = crate::panel(&[&[5.0]]);
    panel.push_at("real", &[0.5], &[5.0]).unwrap();
    for (series, number) in panel.iter().zip([1.0, 0.5]) {
        assert_eq!(parts(series.time(0).unwrap()), (Some(number), None, None, None, None));
    }
}

#[test]
fn selected_series_keep_their_ids_and_times() {
    let mut panel = dated("2024-01-31 2024-02-29 2024-03-31").unwrap();
    panel.push("counted", &[7.0]);
    let swapped = panel.select([1, 0]).unwrap();
    for (selected, index) in swapped.iter().zip([1, 0]) {
        let original = panel.get(index).unwrap();
        assert_eq!((selected.id(), described(selected)), (original.id(), described(original)));
    }
    assert_eq!(
        panel.select([2]).unwrap_err().to_string(),
        "a panel of 2 series has none at index 2"
    );
}
