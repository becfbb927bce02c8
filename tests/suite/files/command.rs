//! Files through the command.

use crate::command::Folder;

const EXPORT: &str =
    "Sales\nDatum;Nord;Süd\n31.01.2024;1,5;7\n29.02.2024;-200;8\n31.03.2024;2,5;9\n";

#[test]
fn inspect_shows_what_was_understood() {
    let folder = Folder::with(EXPORT);
    let expected = "\
format  text with ';' between fields
layout  wide
ids     the names of the columns
times   'Datum'
values  'Nord', 'Süd'
series  2
note    skipped line 1: 'Sales'
note    missing values, to be filled from the past: 1, first 'Nord' at 2024-02-29

series  frequency           values  gaps  first       last        last value  next
Nord    1 month (last day)  2       1     2024-01-31  2024-03-31  2.5         2024-04-30
Süd     1 month (last day)  3       0     2024-01-31  2024-03-31  9           2024-04-30
";
    assert_eq!(folder.run("inspect in.csv --na -200").out, expected);
    assert_eq!(folder.run("inspect in.csv --na -200 -o -").column("gaps"), ["1", "0"]);
}

#[test]
fn notes_go_to_standard_error_and_the_name_picks_the_format() {
    let folder = Folder::with(EXPORT);
    let run = folder.run("forecast in.csv --horizon 1 --model naive --value süd -o out.JSONL");
    assert_eq!(run.err, "note: in.csv: skipped line 1: 'Sales'\n");
    let row = r#"{"unique_id":"Süd","ds":"2024-04-30","forecast":9,"model":"naive","status":"ok"}"#;
    assert_eq!(folder.read("out.JSONL").trim_end(), row);

    let refused = folder.run("forecast in.csv --horizon 1 --na -200 --gaps error -o out.JSONL");
    assert!(
        refused.code == 1 && refused.err.contains("in.csv: line 4: column 'Nord'"),
        "{}",
        refused.err
    );
    assert_eq!(folder.read("out.JSONL").trim_end(), row);
    for bad in
        ["--time-zone Mars", "--encoding runes", "--date-format soon", "--decimal x", "-o a.xls"]
    {
        assert_eq!(folder.run(&format!("inspect in.csv {bad}")).code, 2, "{bad}");
    }
}

#[test]
fn a_joint_job_takes_columns_that_end_apart() {
    let rows: String = (1..40).map(|t| format!("{t},{},{}\n", t % 3, t % 2)).collect();
    let run = Folder::with(&format!("t,a,b\n{rows}40,1,\n"))
        .run("forecast in.csv --horizon 1 --joint --model lssvr(lags=3)");
    assert_eq!(run.column("ds"), ["41", "41"]);
}

#[test]
fn help_has_examples_that_parse_and_shells_can_complete() {
    let folder = Folder::with("");
    for command in ["forecast", "backtest", "sweep", "score", "inspect", "orders"] {
        let help = folder.run(&format!("{command} --help")).out;
        let example = help.split("\n  kernelcast ").nth(1).unwrap().lines().next().unwrap();
        let run = folder.run(&example.replace('\'', ""));
        assert!(run.code == 1 && run.err.contains("cannot read"), "{example}: {}", run.err);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.run(&format!("completions {shell}")).out.contains("date-format"));
    }
}
