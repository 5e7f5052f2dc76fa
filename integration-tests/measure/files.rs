//! `analyze` on the paper's city, against the time that pandas takes to read the same file.

use std::{process::Command, time::Instant};

use integration_tests::{process::Workdir, repository};

use crate::meter::{finish, median, runs};

const READ: &str = "import pandas, time; began = time.time(); pandas.read_csv('city.csv'); print(time.time() - began)";

pub fn against_pandas() {
    let workdir = Workdir::default();
    finish(&workdir, "simulate -o city.csv");
    let times = Vec::from_iter((0..runs()).map(|_| {
        let began = Instant::now();
        let table = workdir.succeeds("analyze city.csv").stdout;
        let ours = began.elapsed().as_secs_f64();
        assert_eq!(table.lines().filter(|line| line.starts_with('S')).count(), 325);
        let mut python = Command::new(repository().join("target/pandas/bin/python"));
        let said = python.current_dir(workdir.path("")).args(["-c", READ]).output().unwrap().stdout;
        (ours, str::from_utf8(&said).unwrap().trim().parse::<f64>().unwrap())
    }));
    let (ours, theirs) = (median(times.iter().map(|one| one.0)), median(times.iter().map(|one| one.1)));
    let megabytes = workdir.path("city.csv").metadata().unwrap().len() / 1_000_000;
    println!("{megabytes} MB: analyze {ours:.1} s, pandas.read_csv {theirs:.1} s, a ratio of {:.2}", ours / theirs);
}
