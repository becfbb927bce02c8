//! Where the table is, and which column does what.

use kernelcast::{Duplicates, Gaps, Layout};

use super::{assert_read, assert_says, notes, plain, read, read_with};

#[test]
fn long_tables() {
    assert_read(&[
        ("unique_id,ds,y\nb,2,1\n007,1,2\nb,1,3\n", "b: 3 1 > 3; 007: 2 > 2"),
        ("Y,DS,Unique ID,price\n4,10,a,9\n5,20,a,9\n", "a: 4 5 > 30"),
        ("ds,y,temperature\n1,4,20\n2,NA,21\n4,6,22\n5,,20\n", "y: 4 _ _ 6 _ > 6"),
        (",unique_id,ds,y\n0,a,1,4\n1,a,2,5\n", "a: 4 5 > 3"),
        (
            "day,shop,sold\n2024-01-01,n,1\n2024-01-01,s,2\n2024-01-02,n,3\n2024-01-02,s,4\n",
            "n: 1 3 > 2024-01-03; s: 2 4 > 2024-01-03",
        ),
        (
            "date,store,item,sales\n2024-01,1,1,5\n2024-01,1,2,6\n2024-01,2,1,7\n2024-02,1,1,8\n2024-02,1,2,9\n2024-02,2,1,0\n",
            "1/1: 5 8 > 2024-03-01; 1/2: 6 9 > 2024-03-01; 2/1: 7 0 > 2024-03-01",
        ),
        (
            "Entity,Code,Year,GDP\nChad,TCD,2000,1\nChad,TCD,2001,2\nWorld,,2000,3\nWorld,,2001,4\n",
            "Chad: 1 2 > 2002; World: 3 4 > 2002",
        ),
        (
            "state,store,t,v\nCA,a,1,1\nCA,a,2,2\nCA,b,1,3\nCA,b,2,4\nTX,c,1,5\nTX,c,2,6\n",
            "a: 1 2 > 3; b: 3 4 > 3; c: 5 6 > 3",
        ),
        (
            "plant,year,power\n7,2000,1.5\n7,2001,2.5\n9,2000,3.5\n9,2001,4.5\n",
            "7: 1.5 2.5 > 2002; 9: 3.5 4.5 > 2002",
        ),
        (
            "ticker,date,low,high\nA,2024-01,1,2\nA,2024-02,3,4\n",
            "A/low: 1 3 > 2024-03-01; A/high: 2 4 > 2024-03-01",
        ),
        ("series,time,value\na,1,1\na,2,2\nb,3,3\nb,4,4\n", "a: 1 2 > 3; b: 3 4 > 5"),
        ("id,d,sales\nx,d_1,4\nx,d_2,5\nz,d_1,6\nz,d_2,7\n", "x: 4 5 > 3; z: 6 7 > 3"),
        ("shop,y\na,1\nb,2\na,3\nb,4\n", "a: 1 3 > 3; b: 2 4 > 3"),
        ("shop,year,y\nn,2000,1\n,2001,2\ns,2000,3\n,2001,4\n", "n: 1 2 > 2002; s: 3 4 > 2002"),
        (
            "unique_id,ds,y\n#1,1,4\n#1,2,5\nNA,1,6\nTotal,1,7\nTotal,2,8\n",
            "#1: 4 5 > 3; NA: 6 > 2; Total: 7 8 > 3",
        ),
        ("unique_id,ds,y\ne\u{301},1,4\n é ,2,5\n", "e\u{301}: 4 5 > 3"),
    ]);
}

#[test]
fn wide_tables_and_bare_columns() {
    assert_read(&[
        (
            "date,a,a,note,b\n2024-01-01,1,2,x,3\n2024-01-02,4,5,z,\n",
            "a: 1 4 > 2024-01-03; a.1: 2 5 > 2024-01-03; b: 3 > 2024-01-02",
        ),
        ("T,RH\n4.5,80\n3.9,70\n4.1,75\n", "T: 4.5 3.9 4.1 > 4; RH: 80 70 75 > 4"),
        ("t,x,y\n0.5,1,2\n1,3,4\n", "x: 1 3 > 1.5; y: 2 4 > 1.5"),
        (",a,b\n0,5,6\n1,7,8\n", "a: 5 7 > 2; b: 6 8 > 2"),
        ("Unnamed: 0,date,a\n0,2024-01,5\n1,2024-02,7\n", "a: 5 7 > 2024-03-01"),
        (
            "date,101,102,103\n2024-01,1,2,3\n",
            "101: 1 > 2024-01-02; 102: 2 > 2024-01-02; 103: 3 > 2024-01-02",
        ),
        ("step,101,205\n1,5,6\n2,7,8\n", "101: 5 7 > 3; 205: 6 8 > 3"),
        ("V1,V2\n5,6\n7,8\n", "V1: 5 7 > 3; V2: 6 8 > 3"),
        ("date,weekday,y\n2024-01-01,Mon,1\n2024-01-02,Tue,2\n", "y: 1 2 > 2024-01-03"),
        ("2024-01-01,4\n2024-01-02,5\n", "y: 4 5 > 2024-01-03"),
        ("1,4\n2,5\n3,7\n", "y: 4 5 7 > 4"),
        ("4.5\n5\n-1e3", "y: 4.5 5 -1000 > 4"),
        ("sales\r\n4\r\n\r\n5\r\n\r\n", "sales: 4 _ 5 > 4"),
        ("y\r\r\n1\r\r\n2\r\r\n3\r\r\n4\r\r\n", "y: 1 2 3 4 > 5"),
        ("a,b\n1,2\n,\n\n3,4\n", "a: 1 _ 3 > 4; b: 2 _ 4 > 4"),
        ("Menge\n1,5\n2\n3,25\n", "Menge: 1.5 2 3.25 > 4"),
        ("# year  ppm\n 1990   3.5\n 1991   4.5\n", "ppm: 3.5 4.5 > 1992"),
    ]);
}

#[test]
fn a_row_per_series() {
    assert_read(&[
        (
            "\u{feff}\"Source\",\"Bank\",\n\n\"Updated\",\"2017-03-23\",\n\n\"Name\",\"Code\",\"1960\",\"1961\",\"1962\",\n\"A, b\",\"AB\",\"1\",\"2\",\"\",\n\"C\",\"CC\",\"\",\"\",\"\",\n\"D\",\"DD\",\"\",\"3\",\"4\",\n",
            "A, b: 1 2 > 1962; C: _ _ _ > 1963; D: _ 3 4 > 1963",
        ),
        ("id,state,d_1,d_2,d_3\nx,CA,0,1,0\nz,CA,2,0,0\n", "x: 0 1 0 > 4; z: 2 0 0 > 4"),
        (
            "\"V1\",\"V2\",\"V3\",\"V4\"\n\"H1\",\"5\",\"6\",\"\"\n\"H2\",\"7\",\"8\",\"9\"\n",
            "H1: 5 6 > 3; H2: 7 8 9 > 4",
        ),
        (
            "Province,Country,Lat,1/22/20,1/23/20\n,Chad,15.4,0,1\nBC,Canada,49.2,2,3\nON,Canada,51.2,4,5\n",
            "Chad: 0 1 > 2020-01-24; BC/Canada: 2 3 > 2020-01-24; ON/Canada: 4 5 > 2020-01-24",
        ),
        ("item,2021,2020,2019,Total\n007,3,2,1,6\n", "007: 1 2 3 > 2022"),
        ("Name,2019 [YR2019],2020 [YR2020]\nA,1,..\nB,2,3\n", "A: 1 > 2020; B: 2 3 > 2021"),
        (
            "geo\\time\t2020Q1 \t2020Q2 \nAT\t1.5 p\t: \nBE\t2 \t3 e\n",
            "AT: 1.5 > 2020-04-01; BE: 2 3 > 2020-07-01",
        ),
        ("sku,1,2,3\nx,9,7,8\n", "x: 9 7 8 > 4"),
        ("a,9,7,8\nb,1,3\n", "a: 9 7 8 > 4; b: 1 3 > 3"),
        ("Year,Q1,Q2,Q3,Q4,Annual\n2022,1,2,3,4,10\n2023,5,6,,,\n", "y: 1 2 3 4 5 6 > 2023-07-01"),
        (
            "# Made up\n@relation x\n@attribute name string\n@attribute start date\n@frequency monthly\n@data\nT1:2020-01-31 00-00-00:1,?,3\n",
            "T1: 1 _ 3 > 2020-04-30",
        ),
        (
            "@relation x\n@attribute name string\n@attribute start date\n@frequency half_hourly\n@data\nT1:2020-01-01 00-30-00:1,2\n",
            "T1: 1 2 > 2020-01-01T01:30:00",
        ),
    ]);
}

#[test]
fn titles_units_totals_and_notes_are_skipped_and_reported() {
    let file = "Report 2024\nExported,2024-05-01\n\nMonth,Sales\n,EUR\n2024-01,1\n# checked\n,\nMonth,Sales\n2024-02,2\nTotal,3\n\n1) provisional\n";
    assert_eq!(read(file), "Sales: 1 2 > 2024-03-01");
    let skipped = [
        "skipped lines 1 to 2, from 'Report 2024'",
        "skipped line 5: 'EUR'",
        "skipped line 7: '# checked'",
        "skipped line 9: 'Month, Sales'",
        "skipped lines 11 to 13, from 'Total, 3'",
    ];
    assert_eq!(notes(file), skipped.join("\n"));
    assert_read(&[
        (
            "Price,Low,High\nTicker,X,X\nDate,,\n2024-01,1,2\n2024-02,3,4\n",
            "Low: 1 3 > 2024-03-01; High: 2 4 > 2024-03-01",
        ),
        (
            "lat,lon,height\n52.5,13.4,38\n\ntime,heat\n2024-01,1\n2024-02,2\n",
            "heat: 1 2 > 2024-03-01",
        ),
        ("Latitude,52.5\nunique_id,ds,y\na,1,4\na,2,5\nTotal,,9\nSource: us,,\n", "a: 4 5 > 3"),
        ("sep=;\nyear;v\n2020;1\n2021;2\n", "v: 1 2 > 2022"),
        (
            "Date;Time;CO;;,,\r\n30/03/2004;23.00.00;2,6;;\r\n31/03/2004;00.00.00;2;;,\r\n31/03/2004;01.00.00;1;;\r\n;;;;\r\n",
            "CO: 2.6 2 1 > 2004-03-31T02:00:00",
        ),
        ("date, \"a, b\"\r2024-01, \"1,000.5\"\r2024-02, 2\r", "a, b: 1000.5 2 > 2024-03-01"),
    ]);
}

#[test]
fn statistics_offices_and_databases_have_their_own_ways() {
    assert_read(&[
        (
            "LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\n02/03/24 23:00:00,AT,2018,1\n02/03/24 23:00:00,AT,2019,2\n",
            "AT: 1 2 > 2020",
        ),
        ("year,gdp,release_date\n2018,1,2019-03-04\n2019,2,2020-03-17\n", "gdp: 1 2 > 2020"),
        ("Calendar Year,Revenue\n2023,5\n2021,3\n2022,4\n", "Revenue: 3 4 5 > 2024"),
        ("Jaargang,v\n2023,5\n2022,4\n2021,3\n", "v: 3 4 5 > 2024"),
        ("Country,2010,2005,2000\nA,3,2,1\nB,6,5,4\n", "A: 1 2 3 > 2015; B: 4 5 6 > 2015"),
        ("Country,2022,2023p\nA,1,2\n", "A: 1 2 > 2024"),
        ("Year,Nov,Dec,Jan\n2022/23,1,2,3\n", "y: 1 2 3 > 2023-02-01"),
        (
            "MESS_DATUM;v\n2023010122;1\n2023010123;2\n2023010200;3\n",
            "v: 1 2 3 > 2023-01-02T01:00:00",
        ),
        (
            "created_at,v\n1700000120,3\n1700000060,2\n1700000000,1\n",
            "v: 1 2 3 > 2023-11-14T22:16:20Z",
        ),
        ("date,hour,min,v\n2023-01-01,0,30,1\n2023-01-01,1,0,2\n", "v: 1 2 > 2023-01-01T01:30:00"),
        ("<DATE>,<TIME>,v\n20230101,000000,1\n20230101,010000,2\n", "v: 1 2 > 2023-01-01T02:00:00"),
        ("YEAR,DOY,v\n2023,364,1\n2023,365,2\n", "v: 1 2 > 2024-01-01"),
        ("week,v\n2023-01,1\n2023-02,2\n", "v: 1 2 > 2023-01-16"),
        ("Date,v\n2023.09,1\n2023.1,2\n2023.11,3\n", "v: 1 2 3 > 2023-12-01"),
        (";;Index\n2022;November;1,5\n2022;Dezember;2,5\n", "Index: 1.5 2.5 > 2023-01-01"),
        ("Year,Quarter,v\n2022,Q3,1\n,Q4,2\n2023,Q1,3\n", "v: 1 2 3 > 2023-04-01"),
        (
            "Title,GDP\n2021,9\n2022,9\n2022 Q3,1\n2022 Q4,2\n2023 Q1 (p),3\n",
            "GDP: 1 2 3 > 2023-04-01",
        ),
        ("year,period,v\n2022,M12,1\n2022,M13,9\n2023,M01,2\n", "v: 1 2 > 2023-02-01"),
        ("\"date\" \"v\"\n\"1\" 2023-01-01 4\n\"2\" 2023-01-02 5\n", "v: 4 5 > 2023-01-03"),
        (
            "date,state,v\n2023-01,on,1\n2023-02,on,2\n2023-03,off,3\n2023-04,off,4\n",
            "v: 1 2 3 4 > 2023-05-01",
        ),
        ("t\tprice\n1\t99.125\n2\t100\n3\t<1\n4\t $ - \n", "price: 99.125 100 0.5 0 > 5"),
    ]);
    assert_says(
        |file| read(file),
        &[
            (
                "Month,v\nFeb 2023,2\nMar 2023,3\nApirl 2023,4\n",
                "line 4: column 'Month': 'Apirl 2023' is not a date",
            ),
            ("Date,A,Date,B\n2023-01,1,2020-01,2\n", "columns 1 and 3 hold different dates"),
            (
                "time,v\n2023-01-01 00:00:00.1,1\n2023-01-01 00:00:00.2,1\n2023-01-01 00:01:00,1\n2023-01-01 00:02:00,1\n",
                "rounded to whole seconds",
            ),
        ],
    );
}

#[test]
fn what_is_left_out_or_doubtful_is_said() {
    assert_says(
        |file| notes(file),
        &[
            ("date,a,remark\n2024-01,1,x\n2024-02,2,z\n", "columns left out: 'remark'"),
            (
                "Month,a\n1-01,1\n1-02,2\n",
                "column 'Month' has times such as '1-01' that cannot be read",
            ),
            ("ds,y\n1,4\n2,-200\n3,5\n", "-200, as in 'y'; if it means missing, say so with --na"),
            ("unique_id,ds,y\nNorth,1,1\nnorth,2,1\n", "'North' and 'north' look alike"),
            ("ds,y\n1,4\n2,4\n5,5\n", "to be filled from the past: 2, first 'y' at 3"),
            ("y\n1\n\n2\n", "line 3 is a missing value"),
        ],
    );
}

#[test]
fn options_override_what_is_detected() {
    let file = "shop,day,in,out,note\na,5,1,2,x\nb,6,3,4,x\n";
    let named = plain().id("Shop").time("day").value("in").value("4");
    assert_eq!(read_with(file, &named), "a/in: 1 > 6; a/out: 2 > 6; b/in: 3 > 7; b/out: 4 > 7");
    assert_eq!(read_with(file, &plain().layout(Layout::Rows)), "a: 5 1 2 > 4; b: 6 3 4 > 4");
    assert_eq!(
        read_with(file, &plain().layout(Layout::Wide).time("none")),
        "day: 5 6 > 3; in: 1 3 > 3; out: 2 4 > 3"
    );
    assert_eq!(read_with("7,9\n1,2\n", &plain().delimiter(',').header(1)), "7: 1 > 2; 9: 2 > 2");
    assert_eq!(read_with("y\n1\n-200,0\nx\n2\n", &plain().na("-200").na("X")), "y: 1 _ _ 2 > 5");
    assert!(read_with(file, &plain().value("ouy")).contains("did you mean 'out'?"));
}

#[test]
fn gaps_and_duplicates_follow_their_options() {
    let gappy = "unique_id,ds,y\na,2024-01-01,1\na,2024-01-04,2\na,2024-01-09,\n";
    assert_eq!(read_with(gappy, &plain().gaps(Gaps::Zero)), "a: 1 0 0 2 0 0 0 0 0 > 2024-01-10");
    let refuse = |file| read_with(file, &plain().gaps(Gaps::Error));
    assert!(refuse(gappy).contains("'a' has uneven times"));
    assert!(
        refuse("ds,y\n1,1\n2,1\n4,1\n")
            .starts_with("line 4: column 'y': series 'y' has no value at 3")
    );
    assert_eq!(refuse("ds,y\n1,\n2,1\n"), "y: _ 1 > 3");

    let twice = "ds,y\n1,1\n2,5\n1,3\n1,\n";
    assert!(read(twice).starts_with("line 4: the table already has the time 1, on line 2"));
    assert_eq!(read_with(twice, &plain().duplicates(Duplicates::Sum)), "y: 4 5 > 3");
    assert_eq!(read_with(twice, &plain().duplicates(Duplicates::Mean)), "y: 2 5 > 3");
    let rows = "id,2020,2021\na,1,2\nb,0,0\na,3,4\n";
    assert!(read(rows).starts_with("line 4: series 'a' is already on line 2"));
    assert_eq!(
        read_with(rows, &plain().duplicates(Duplicates::Sum)),
        "a: 4 6 > 2022; b: 0 0 > 2022"
    );
}

#[test]
fn bad_input_is_named_with_its_line_and_column() {
    assert_says(
        |file| read(file),
        &[
            ("", "there are no rows of data"),
            ("ds,y\n", "there are no rows of data"),
            ("name,2020,2021\n", "there are no rows of data"),
            ("ds,y\r\n1,2\r\n\r\n2,abc\r\n", "line 4: column 'y': 'abc' is not a number"),
            ("date,a\n2024-01,oops\n2024-02,1\n2024-03,1\n", "line 2: column 'a': 'oops' is not"),
            (
                "id,2020,2021\na,oops,1\nb,1,1\nc,oops,1\nd,1,1\n",
                "line 2: column '2020': 'oops' is not",
            ),
            ("y\n1\n2\noops\n3\n", "line 4: column 'y': 'oops' is not"),
            ("name\nAda\nBo\n", "line 2: column 'name': 'Ada' is not a number"),
            ("unique_id,ds,y\n\"a\nb\",1,2\na,2\n", "line 4: 2 fields, but the header has 3"),
            ("date,y\n2024-01,1\n2024-02,1,234\n", "line 3: 3 fields, but the header has 2"),
            ("ds,y\n1,\"2\n2,3\n", "line 2: column 2: a quote is never closed"),
            (
                "ds,y\n2024-01-31,1\n2024-02-01,1\n2024-02-30,1\n",
                "line 4: column 'ds': '2024-02-30' is not a date",
            ),
            ("ds,y\n2024-01-30,1\n,1\n2024-02-01,1\n", "line 3: column 'ds': the time is missing"),
            ("ds,y\n1,1\n2,1\n2020-01-01,1\n", "line 4: column 'ds': '2020-01-01' is not a number"),
            (
                "unique_id,ds,y\na,1,1\na,2,1\na,1,1\n",
                "line 4: series 'a' already has the time 1, on line 2",
            ),
            (
                "date,note,y\n2024-01,a,1\n2024-02,a,1\n2024-03,a,1\n2024-04,a,1\n2024-04,b,1\n",
                "line 6: the table already has",
            ),
            ("3,5\n1,2\n", "--delimiter , for two, or --decimal , for one"),
            ("<!DOCTYPE html>\n<p>404", "a web page"),
            (
                "@relation x\n@attribute name string\n@data\nT1:1,x\n",
                "line 4: value 2: 'x' is not a number",
            ),
        ],
    );
}
