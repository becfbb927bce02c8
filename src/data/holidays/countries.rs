//! Each country's rules. [`Holidays`](super::Holidays) says which days were chosen.

use jiff::civil::Weekday::{Monday, Thursday, Wednesday};

use super::rule::InLieu::{Nearest, Next, NextForSunday};
use super::rule::When::{Before, Bridge, Easter, Equinox, Fixed, Nth};
use super::rule::{Rule, When, once, yearly};

pub(super) const COUNTRIES: [(&str, &[Rule]); 8] = [
    ("AU", AUSTRALIA),
    ("BR", BRAZIL),
    ("CA", CANADA),
    ("DE", GERMANY),
    ("FR", FRANCE),
    ("GB", ENGLAND_AND_WALES),
    ("JP", JAPAN),
    ("US", UNITED_STATES),
];

const NEW_YEAR: Rule = yearly("New Year's Day", Fixed(1, 1));
const GOOD_FRIDAY: Rule = yearly("Good Friday", Easter(-2));
const EASTER_MONDAY: Rule = yearly("Easter Monday", Easter(1));
const LABOUR_DAY: Rule = yearly("Labour Day", Fixed(5, 1));
const ASCENSION: Rule = yearly("Ascension Day", Easter(39));
const WHIT_MONDAY: Rule = yearly("Whit Monday", Easter(50));
const CHRISTMAS: Rule = yearly("Christmas Day", Fixed(12, 25));
const BOXING_DAY: Rule = yearly("Boxing Day", Fixed(12, 26));

const AUSTRALIA: &[Rule] = &[
    NEW_YEAR.in_lieu(Next),
    yearly("Australia Day", Fixed(1, 26)).since(1935).in_lieu(Next),
    GOOD_FRIDAY,
    yearly("Easter Saturday", Easter(-1)),
    yearly("Easter Sunday", Easter(0)).since(2022),
    EASTER_MONDAY,
    yearly("Anzac Day", Fixed(4, 25)).since(1921),
    yearly("King's Birthday", Nth(2, Monday, 6)).since(1936),
    CHRISTMAS.in_lieu(Next),
    BOXING_DAY.in_lieu(Next),
    once("Day of Mourning", 2022, 9, 22),
];

const BRAZIL: &[Rule] = &[
    NEW_YEAR,
    yearly("Carnival Monday", Easter(-48)),
    yearly("Carnival Tuesday", Easter(-47)),
    GOOD_FRIDAY,
    yearly("Tiradentes Day", Fixed(4, 21)),
    LABOUR_DAY.since(1925),
    yearly("Corpus Christi", Easter(60)),
    yearly("Independence Day", Fixed(9, 7)),
    yearly("Our Lady of Aparecida", Fixed(10, 12)).since(1980),
    yearly("All Souls' Day", Fixed(11, 2)),
    yearly("Republic Day", Fixed(11, 15)),
    yearly("Black Awareness Day", Fixed(11, 20)).since(2024),
    CHRISTMAS,
];

const CANADA: &[Rule] = &[
    NEW_YEAR.in_lieu(Next),
    GOOD_FRIDAY,
    yearly("Victoria Day", Fixed(5, 24)).until(1952).in_lieu(NextForSunday),
    yearly("Victoria Day", Before(Monday, 5, 25)).since(1953),
    yearly("Canada Day", Fixed(7, 1)).in_lieu(Next),
    yearly("Labour Day", Nth(1, Monday, 9)),
    yearly("Truth and Reconciliation Day", Fixed(9, 30)).since(2021).in_lieu(Next),
    yearly("Thanksgiving", Nth(2, Monday, 10)).since(1931),
    yearly("Remembrance Day", Fixed(11, 11)).since(1931).in_lieu(Next),
    CHRISTMAS.in_lieu(Next),
    BOXING_DAY.in_lieu(Next),
];

const GERMANY: &[Rule] = &[
    NEW_YEAR,
    GOOD_FRIDAY,
    EASTER_MONDAY,
    LABOUR_DAY.since(1933),
    ASCENSION,
    WHIT_MONDAY,
    yearly("German Unity Day", Fixed(6, 17)).since(1954).until(1990),
    yearly("German Unity Day", Fixed(10, 3)).since(1990),
    yearly("Day of Repentance", Before(Wednesday, 11, 23)).until(1994),
    CHRISTMAS,
    BOXING_DAY,
    once("Reformation Day", 2017, 10, 31),
];

const FRANCE: &[Rule] = &[
    NEW_YEAR,
    EASTER_MONDAY,
    LABOUR_DAY.since(1919),
    yearly("Victory Day", Fixed(5, 8)).since(1953).until(1959),
    yearly("Victory Day", Fixed(5, 8)).since(1982),
    ASCENSION,
    // For three years it was worked, as a day of solidarity.
    WHIT_MONDAY.until(2004),
    WHIT_MONDAY.since(2008),
    yearly("Bastille Day", Fixed(7, 14)),
    yearly("Assumption Day", Fixed(8, 15)),
    yearly("All Saints' Day", Fixed(11, 1)),
    yearly("Armistice Day", Fixed(11, 11)).since(1922),
    CHRISTMAS,
];

const ENGLAND_AND_WALES: &[Rule] = &[
    NEW_YEAR.since(1974).in_lieu(Next),
    GOOD_FRIDAY,
    EASTER_MONDAY,
    yearly("Early May Bank Holiday", Nth(1, Monday, 5)).since(1978).moved(FOR_VE_DAY),
    yearly("Spring Bank Holiday", Easter(50)).until(1964),
    yearly("Spring Bank Holiday", Nth(-1, Monday, 5)).since(1965).moved(FOR_JUBILEES),
    yearly("Summer Bank Holiday", Nth(1, Monday, 8)).until(1964),
    yearly("Summer Bank Holiday", Nth(-1, Monday, 8)).since(1965),
    CHRISTMAS.in_lieu(Next),
    BOXING_DAY.in_lieu(Next),
    once("Jubilee", 1977, 6, 7),
    once("Royal Wedding", 1981, 7, 29),
    once("Millennium Eve", 1999, 12, 31),
    once("Jubilee", 2002, 6, 3),
    once("Royal Wedding", 2011, 4, 29),
    once("Jubilee", 2012, 6, 5),
    once("Jubilee", 2022, 6, 3),
    once("State Funeral", 2022, 9, 19),
    once("Coronation", 2023, 5, 8),
];
const FOR_VE_DAY: &[(i16, i8, i8)] = &[(1995, 5, 8), (2020, 5, 8)];
const FOR_JUBILEES: &[(i16, i8, i8)] = &[(1977, 6, 6), (2002, 6, 4), (2012, 6, 4), (2022, 6, 2)];

const fn japanese(name: &'static str, when: When) -> Rule {
    yearly(name, when).since(1949).in_lieu_since(1973, NextForSunday)
}

// The moves of 2020 and 2021 were for the Olympic Games.
const JAPAN: &[Rule] = &[
    japanese("New Year's Day", Fixed(1, 1)),
    japanese("Coming of Age Day", Fixed(1, 15)).until(1999),
    japanese("Coming of Age Day", Nth(2, Monday, 1)).since(2000),
    // Days in lieu began in April 1973.
    japanese("Foundation Day", Fixed(2, 11)).since(1967).in_lieu_since(1974, NextForSunday),
    japanese("Emperor's Birthday", Fixed(12, 23)).since(1989).until(2018),
    japanese("Emperor's Birthday", Fixed(2, 23)).since(2020),
    japanese("Vernal Equinox Day", Equinox(3, 20.8431)),
    japanese("Showa Day", Fixed(4, 29)),
    japanese("Constitution Day", Fixed(5, 3)),
    japanese("Greenery Day", Fixed(5, 4)).since(2007),
    japanese("Children's Day", Fixed(5, 5)),
    japanese("Marine Day", Fixed(7, 20)).since(1996).until(2002),
    japanese("Marine Day", Nth(3, Monday, 7)).since(2003).moved(&[(2020, 7, 23), (2021, 7, 22)]),
    japanese("Mountain Day", Fixed(8, 11)).since(2016).moved(&[(2020, 8, 10), (2021, 8, 8)]),
    japanese("Respect for the Aged Day", Fixed(9, 15)).since(1966).until(2002),
    japanese("Respect for the Aged Day", Nth(3, Monday, 9)).since(2003),
    japanese("Autumnal Equinox Day", Equinox(9, 23.2488)),
    japanese("Sports Day", Fixed(10, 10)).since(1966).until(1999),
    japanese("Sports Day", Nth(2, Monday, 10)).since(2000).moved(&[(2020, 7, 24), (2021, 7, 23)]),
    japanese("Culture Day", Fixed(11, 3)),
    japanese("Labour Thanksgiving Day", Fixed(11, 23)),
    yearly("Citizens' Holiday", Bridge).since(1986),
    once("Imperial Wedding", 1959, 4, 10),
    once("Imperial Funeral", 1989, 2, 24),
    once("Enthronement", 1990, 11, 12),
    once("Imperial Wedding", 1993, 6, 9),
    once("Enthronement", 2019, 5, 1),
    once("Enthronement", 2019, 10, 22),
];

const fn federal(name: &'static str, when: When) -> Rule {
    yearly(name, when).in_lieu_since(1959, Nearest)
}

const UNITED_STATES: &[Rule] = &[
    federal("New Year's Day", Fixed(1, 1)),
    federal("Martin Luther King Jr. Day", Nth(3, Monday, 1)).since(1986),
    federal("Washington's Birthday", Fixed(2, 22)).until(1970),
    federal("Washington's Birthday", Nth(3, Monday, 2)).since(1971),
    federal("Memorial Day", Fixed(5, 30)).until(1970),
    federal("Memorial Day", Nth(-1, Monday, 5)).since(1971),
    federal("Juneteenth", Fixed(6, 19)).since(2021),
    federal("Independence Day", Fixed(7, 4)),
    federal("Labor Day", Nth(1, Monday, 9)),
    federal("Columbus Day", Nth(2, Monday, 10)).since(1971),
    federal("Veterans Day", Fixed(11, 11)).since(1938).until(1970),
    federal("Veterans Day", Nth(4, Monday, 10)).since(1971).until(1977),
    federal("Veterans Day", Fixed(11, 11)).since(1978),
    federal("Thanksgiving", Nth(-1, Thursday, 11)).until(1938),
    federal("Thanksgiving", Nth(4, Thursday, 11)).since(1939),
    federal("Christmas Day", Fixed(12, 25)),
];
