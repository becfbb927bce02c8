//! Public files, byte for byte as their publishers have them.

use std::fs::File;

use kernelcast::Panel;

use super::plain;
use crate::support::public_data;

#[test]
fn published_files_need_no_options() {
    let Some(folder) = public_data() else { return };
    // The number of series; then the first one's id, length, last value and next time.
    let cases = [
        ("as_published/ETTh1_500.csv", "7 HUFL 500 8.907999992370605 2016-07-21T20:00:00"),
        ("as_published/air_quality_semicolon_500.csv", "13 CO(GT) 500 2.2 2004-03-31T14:00:00"),
        ("as_published/ausgrid_weekly_10.tsf", "10 T1 156 137.914 2013-06-27T00:30:00"),
        ("as_published/datamarket_airline.csv", "1 NoOfPassengers 144 432 1961-01-01"),
        (
            "as_published/datamarket_co2.csv",
            "1 CO2 (ppm) mauna loa, 1965-1980 192 338.36 1981-01-01",
        ),
        ("as_published/energy_quoted_100.csv", "28 Appliances 100 30 2016-01-12T09:40:00"),
        ("as_published/fred_UNRATE.csv", "1 UNRATE 180 5.6 2015-01-01"),
        ("as_published/ibm_newest_first.csv", "6 Open 310 172.080002 2017-04-10"),
        ("as_published/istanbul_stock.csv", "9 ISE 557 -0.007246324 2011-02-23"),
        ("as_published/m5_sales_10.csv", "10 HOBBIES_1_001_CA_1_validation 1913 1 1914"),
        ("as_published/melbourne_min_temp.csv", "1 Temp 3652 13 1991-01-01"),
        ("as_published/worldbank_population_30.csv", "30 Aruba 56 103889 2016"),
        ("m4_hourly_rows.csv", "20 H1 700 684 701"),
        ("chickenpox.csv", "20 BUDAPEST 522 259 2015-01-05"),
        ("turbine.csv", "11 AT 7411 6.9279 7412"),
    ];
    for (name, expected) in cases {
        let panel = Panel::read(File::open(folder.join(name)).unwrap(), &plain()).unwrap();
        let first = panel.get(0).unwrap();
        let count = panel.len();
        let id = first.id();
        let length = first.values().len();
        let last = first.values()[length - 1];
        let next = first.time(length).unwrap();
        assert_eq!(format!("{count} {id} {length} {last} {next}"), expected);
    }
}
