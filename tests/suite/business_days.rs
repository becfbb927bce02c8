//! Calendars of business days that skip holidays.

use kernelcast::{
    Covariate, Device, Future, Gaps, Holidays, Panel, Plan, ReadOptions, Reading, Role, State, Time,
};

use crate::support::engine;
use crate::{grid, values};

/// The federal holidays of 2024 up to Thanksgiving, but for Columbus Day and Veterans Day.
const CLOSED: [&str; 8] = ["01-01", "01-15", "02-19", "05-27", "06-19", "07-04", "09-02", "11-28"];

fn us() -> Holidays {
    "US".parse().unwrap()
}

fn options() -> ReadOptions {
    ReadOptions::new().holidays(us())
}

/// The weekdays of 2024 from one MM-DD to another.
fn weekdays(first: &str, last: &str) -> Vec<String> {
    let day = |index: i64| Time::from_unix_seconds(1_704_067_200 + 86_400 * index).unwrap();
    let all = (0..366).filter(|index| index % 7 < 5).map(|index| day(index).to_string());
    let all = all.map(|time| time[..10].to_owned());
    all.filter(|day| (first..=last).contains(&&day[5..])).collect()
}

fn trading_days(first: &str, last: &str) -> Vec<String> {
    weekdays(first, last).into_iter().filter(|day| !CLOSED.contains(&&day[5..])).collect()
}

/// A day as the number MMDD, so that a value shows where it belongs.
fn number(day: &str) -> f64 {
    day[5..10].replace('-', "").parse().unwrap()
}

fn long(series: &[(&str, &[String])]) -> String {
    let rows = series
        .iter()
        .flat_map(|(id, days)| days.iter().map(move |day| format!("{id},{day},{}\n", number(day))));
    format!("unique_id,ds,y\n{}", rows.collect::<String>())
}

fn read(file: &str, options: &ReadOptions) -> Panel {
    Panel::read(file.as_bytes(), options).unwrap()
}

/// Checks that each value is at its own day, and gives the number of gaps and the next days.
fn gaps_and_next<const N: usize>(panel: &Panel, index: usize) -> (usize, [f64; N]) {
    let series = panel.get(index).unwrap();
    let day = |row| number(&series.time(row).unwrap().to_string());
    let values = series.values();
    assert!(values.iter().enumerate().all(|(row, y)| y.is_nan() || *y == day(row)));
    let gaps = values.iter().filter(|y| y.is_nan()).count();
    (gaps, std::array::from_fn(|step| day(values.len() + step)))
}

#[test]
fn a_stock_has_no_gaps_and_no_forecast_on_holidays_in_any_layout() {
    let all = weekdays("01-02", "11-26");
    let open = trading_days("01-02", "11-26");
    let cell = |day: &String| if open.contains(day) { number(day).to_string() } else { "".into() };
    let wide: String = all.iter().map(|day| format!("{day},{0},{0}\n", cell(day))).collect();
    let cells: Vec<_> = all.iter().map(cell).collect();
    let files = [
        long(&[("a", &open)]),
        format!("date,a,b\n{wide}"),
        format!("id,{}\na,{1}\nb,{1}\n", all.join(","), cells.join(",")),
    ];
    for file in files {
        assert_eq!(gaps_and_next(&read(&file, &ReadOptions::new()), 0), (6, [1127.0, 1128.0]));
        for gaps in [Gaps::Fill, Gaps::Zero, Gaps::Error] {
            let reading = Reading::new(file.as_bytes(), &options().gaps(gaps)).unwrap();
            assert_eq!(gaps_and_next(reading.panel(), 0), (0, [1127.0, 1129.0]));
            assert!(reading.notes().iter().all(|note| !note.contains("missing")));
        }
    }
}

#[test]
fn opening_hours_skip_whole_days() {
    let hours = |day: String| ["09", "10", "11"].map(|hour| format!("{day}T{hour}:00:00"));
    let times: Vec<_> = trading_days("05-01", "07-03").into_iter().flat_map(hours).collect();
    let panel = read(&long(&[("a", &times)]), &options());
    assert_eq!(gaps_and_next(&panel, 0), (0, [705.0, 705.0, 705.0, 708.0]));
}

#[test]
fn only_series_that_close_skip_and_a_young_one_learns_from_the_others() {
    let stock = trading_days("01-02", "11-08");
    let mut clinic = weekdays("01-02", "11-27");
    clinic.retain(|day| day != "2024-07-04");
    let young = weekdays("10-01", "10-11");
    let newest = weekdays("11-14", "11-27");
    let file = long(&[("stock", &stock), ("clinic", &clinic), ("young", &young), ("new", &newest)]);
    let mut by_hand = read(&file, &ReadOptions::new());
    by_hand.set_holidays("JP".parse().unwrap());
    by_hand.set_holidays(us());
    for panel in [read(&file, &options()), by_hand] {
        // Veterans Day has not come up, but the stock has traded on Columbus Day.
        assert_eq!(gaps_and_next(&panel, 0), (0, [1112.0]));
        assert_eq!(gaps_and_next(&panel, 1), (1, [1128.0]));
        assert_eq!(gaps_and_next(&panel, 2), (0, [1014.0]));
        assert_eq!(gaps_and_next(&panel, 3), (0, [1129.0]));
    }
    let without_stock = read(&long(&[("clinic", &clinic), ("new", &newest)]), &options());
    assert_eq!(gaps_and_next(&without_stock, 1), (0, [1128.0]));
}

#[test]
fn other_holidays_bring_the_skipped_days_back() {
    let mut panel = read(&long(&[("a", &trading_days("01-02", "11-27"))]), &options());
    panel.set_holidays("JP".parse().unwrap());
    assert_eq!(gaps_and_next(&panel, 0), (6, [1128.0]));
}

#[test]
fn series_that_skip_other_days_cannot_be_joint() {
    let file = long(&[("a", &trading_days("01-02", "08-01")), ("b", &weekdays("01-02", "08-01"))]);
    let plan = Plan::new(1).joint(true);
    let result = engine(Device::Cpu).forecast(&read(&file, &options()), &grid(&["naive"]), &plan);
    assert!(result.unwrap_err().to_string().contains("'b' differs from 'a' in its times"));
}

#[test]
fn a_saved_fit_skips_them_in_its_updates_and_reopens_for_a_value() {
    let engine = engine(Device::Cpu);
    let first = [trading_days("01-02", "08-28"), trading_days("03-01", "08-28")];
    let panel = read(&long(&[("a", &first[0]), ("b", &first[1])]), &options().gaps(Gaps::Error));
    let mut state = engine.fit(&panel, &grid(&["naive"]), &Plan::new(2)).unwrap();
    let mut update = |rows: &[(&str, &[String])]| {
        let rows = read(&long(rows), &ReadOptions::new().following(state.panel()));
        let missing = engine.update(&mut state, &rows).unwrap().missing;
        let mut file = Vec::new();
        state.save(&mut file).unwrap();
        state = State::load(&file[..]).unwrap();
        (missing, state.panel().clone())
    };
    let autumn = trading_days("08-29", "10-11");
    let (missing, panel) = update(&[("a", &autumn), ("b", &autumn), ("c", &autumn)]);
    assert_eq!(missing, 0);
    (0..3).for_each(|index| assert_eq!(gaps_and_next(&panel, index), (0, [1015.0])));

    let (missing, panel) = update(&[("a", &trading_days("10-14", "11-27"))]);
    assert_eq!((missing, gaps_and_next(&panel, 0)), (0, (0, [1129.0])));
    let has_next_columbus_day = |index| {
        let series = panel.get(index).unwrap();
        (0..600).any(|row| series.time(row).unwrap().date() == Some((2025, 10, 13)))
    };
    assert_eq!([0, 1].map(has_next_columbus_day), [true, false]);
}

#[test]
fn covariates_keep_their_days() {
    // The values are the known column, so a forecast shows which of its rows it was given.
    let x = |day: &str| number(day) * 7.0 % 11.0;
    let rows = |days: &[String], has_y: bool| -> String {
        let row = |day: &String| {
            let is_given = has_y && !CLOSED.contains(&&day[5..]);
            format!("{day},{},{}\n", if is_given { x(day).to_string() } else { "".into() }, x(day))
        };
        days.iter().map(row).collect()
    };
    let engine = engine(Device::Cpu);
    let grid = grid(&["lssvr(lags=1,kernel=polynomial,power=1,ridge=1e-6)"]);
    let check = |forecasts, days: [&str; 3]| {
        let expected = days.map(|day| x(&format!("2024-{day}")));
        let rounded: Vec<_> = values(&forecasts).into_iter().map(f64::round).collect();
        assert_eq!(rounded, expected);
    };
    let plan = Plan::new(3);
    let past = format!("ds,y,x\n{}", rows(&weekdays("01-02", "08-29"), true));
    let ahead = weekdays("08-30", "10-31");
    let whole = past.clone() + &rows(&ahead, false);
    let known = options().covariate("x", Role::Known);

    let mut apart = read(&past, &known);
    let future = format!("ds,y,x\n{}", rows(&ahead, false));
    apart
        .set_future(&Future::read(future.as_bytes(), &apart, &ReadOptions::new()).unwrap())
        .unwrap();
    let mut by_hand = read(&whole, &ReadOptions::new().covariate("x", Role::Known));
    by_hand.add_covariate(0, Role::Static, Covariate::numbers("area", &[3.0])).unwrap();
    by_hand.set_holidays(us());
    for panel in [read(&whole, &known), apart, by_hand] {
        check(engine.forecast(&panel, &grid, &plan).unwrap(), ["08-30", "09-03", "09-04"]);
    }

    // The stored future stays in place when Columbus Day turns out to be open.
    let mut state = engine.fit(&read(&whole, &known), &grid, &plan).unwrap();
    let new = format!("ds,y,x\n{}", rows(&weekdays("08-30", "10-14"), true));
    let new = read(&new, &ReadOptions::new().following(state.panel()));
    engine.update(&mut state, &new).unwrap();
    check(engine.predict(&state).unwrap(), ["10-15", "10-16", "10-17"]);
}
