use std::collections::BTreeSet;

use jiff::civil::{Date, date};

use super::*;

fn of(code: &str) -> &'static [Holiday] {
    code.parse::<Holidays>().unwrap().all()
}

/// As the fixture has them: MMDD, with a star on a day that is only given in lieu.
fn written(holidays: &[Holiday], year: i16) -> String {
    let days = holidays.chunk_by(|a, b| a.day == b.day).filter(|same| same[0].day.year() == year);
    let days = days.map(|same| {
        let star = if same.iter().all(|holiday| holiday.is_observed) { "*" } else { "" };
        format!("{}{star}", same[0].day.strftime("%m%d"))
    });
    days.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_days_are_those_of_pypis_holidays() {
    let mut countries = BTreeSet::new();
    let mut wrong = Vec::new();
    for line in include_str!("../../../tests/fixtures/public_holidays.csv").lines().skip(1) {
        let [country, year, days] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        countries.insert(country);
        let ours = written(of(country), year.parse().unwrap());
        if ours != days {
            wrong.push(format!("{line}\n     is {ours}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(countries.into_iter().eq(COUNTRIES.map(|(code, _)| code)));
}

#[test]
fn days_rise_and_span_three_centuries() {
    for (code, _) in COUNTRIES {
        let all = of(code);
        assert!(all.is_sorted_by_key(|holiday| holiday.day), "{code}");
        assert!(all[0].day.year() <= 1949 && all[all.len() - 1].day.year() == 2199, "{code}");
    }
}

#[test]
fn a_holiday_keeps_its_name_when_it_moves_or_is_observed() {
    let on = |code, day: Date| {
        let holiday = of(code).iter().find(|holiday| holiday.day == day).unwrap();
        (holiday.name, holiday.is_observed)
    };
    assert_eq!(on("US", date(2021, 12, 31)), ("New Year's Day", true));
    assert_eq!(on("US", date(1975, 10, 27)), ("Veterans Day", false));
    assert_eq!(on("GB", date(2021, 12, 27)), ("Christmas Day", true));
    assert_eq!(on("GB", date(2021, 12, 28)), ("Boxing Day", true));
    assert_eq!(on("GB", date(2022, 6, 2)), ("Spring Bank Holiday", false));
    assert_eq!(on("JP", date(2020, 5, 6)), ("Constitution Day", true));
    // Easter at its latest, and in the two kinds of year in which the full moon is put back a day.
    for monday in [date(2038, 4, 26), date(1954, 4, 19), date(1981, 4, 20)] {
        assert_eq!(on("FR", monday), ("Easter Monday", false));
    }
}

#[test]
fn a_code_may_have_any_case_and_a_wrong_one_gets_the_list() {
    for (given, code) in [("us", "US"), ("Jp", "JP"), ("uk", "GB"), ("GB", "GB")] {
        assert_eq!(given.parse::<Holidays>().unwrap().to_string(), code);
    }
    assert_eq!(
        "Spain\n".parse::<Holidays>().unwrap_err().to_string(),
        "no holidays are known for 'Spain\\n'; the countries are AU, BR, CA, DE, FR, GB, JP, US"
    );
}
