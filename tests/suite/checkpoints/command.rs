//! `--checkpoint`, with real kills and failed writes.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use crate::command::{Folder, finish};

/// Its rows are too many for a pipe to hold, and its batches are small.
const SWEEP: &str = "sweep in.csv --horizon 2 --windows 2 --model ar(order=1..20) --memory 100K \
                     --stats stats.json --report r.html";

/// A folder with the input, and the table, report and fits of an unbroken sweep.
fn unbroken() -> (Folder, [String; 2], u64) {
    let folder = Folder::with("");
    folder.run("generate sines --series 400 --length 60 -o in.csv");
    let results = [folder.run(SWEEP).out, folder.read("r.html")];
    let fits = folder.stats()["fits"].as_u64().unwrap();
    ["r.html", "stats.json"].iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
    (folder, results, fits)
}

/// Ends the sweep, and gives the fits that this took.
fn assert_resumes(folder: &Folder, expected: &[String; 2]) -> u64 {
    assert!(folder.path("c").exists());
    let done = folder.run(&format!("{SWEEP} --checkpoint c"));
    assert_eq!((done.code, &[done.out, folder.read("r.html")]), (0, expected));
    let files = fs::read_dir(folder.path("")).unwrap().map(|file| file.unwrap().file_name());
    let mut files: Vec<_> = files.collect();
    files.sort();
    assert_eq!(files, ["in.csv", "r.html", "stats.json"]);
    folder.stats()["fits"].as_u64().unwrap()
}

#[test]
fn a_killed_sweep_goes_on_and_leaves_nothing_behind() {
    let (folder, expected, fits) = unbroken();
    for bytes in [1, 100_000] {
        let mut command = folder.command(&format!("{SWEEP} --checkpoint c"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut vec![0; bytes]).unwrap();
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None);
    }
    assert!((1..fits * 3 / 4).contains(&assert_resumes(&folder, &expected)));
}

#[test]
fn a_sweep_goes_on_once_there_is_room_again() {
    let (folder, expected, fits) = unbroken();
    // With the signal ignored, a write past the limit fails as one to a full disk does.
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 40; exec \"$@\"", "sh"]);
    limited
        .arg(env!("CARGO_BIN_EXE_kernelcast"))
        .args(SWEEP.split(' '))
        .args(["--checkpoint", "c"]);
    let failed = finish(limited.current_dir(folder.path("")));
    assert_eq!(failed.code, 1);
    assert!(failed.err.starts_with("error: cannot write the checkpoint c: "), "{}", failed.err);
    assert!((1..fits).contains(&assert_resumes(&folder, &expected)));

    let failed = folder.run(&format!("{SWEEP} --checkpoint c -o /dev/full"));
    assert!(failed.err.starts_with("error: cannot write /dev/full: "), "{}", failed.err);
    assert!(assert_resumes(&folder, &expected) < fits);
}

#[test]
fn a_checkpoint_takes_the_place_of_no_other_file() {
    let folder = Folder::with_sines();
    let input = folder.read("in.csv");
    fs::write(folder.path("notes"), "mine").unwrap();
    let sweep = "sweep in.csv --horizon 2 --windows 2 --model naive --checkpoint";
    for (rest, code) in
        [("in.csv", 2), ("o.csv -o o.csv", 2), ("-", 2), ("notes", 1), ("c --value x", 1)]
    {
        assert_eq!(folder.run(&format!("{sweep} {rest}")).code, code, "{rest}");
    }
    assert_eq!([folder.read("in.csv"), folder.read("notes")], [input, "mine".into()]);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}
