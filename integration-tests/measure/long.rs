//! A small fleet through one year, and through ten.

use crate::meter::{Meter, application, finish, median, peak_mib, reset, runs};

pub fn years() {
    let times = [1, 10].map(|years| {
        let app = application(&format!("years-{years}"));
        finish(&app.desk, &format!("simulate --substations 12 --start 2014-10-15 --days {}", 365 * years));
        let found = Vec::from_iter((0..runs()).map(|_| {
            let process = app.desk.replica("a", "");
            let last = Meter::of(&app, &app.id, &["readings"]).follow(&process).pop().unwrap();
            let figures = (1e6 * last.cpu_seconds / last.records, peak_mib(&process));
            process.stop();
            reset(&app, &[]);
            figures
        }));
        let (micros, mib) = (median(found.iter().map(|one| one.0)), median(found.iter().map(|one| one.1)));
        println!("{years:2} years: {micros:.2} µs of CPU a reading, in {mib:.0} MiB");
        app.delete("readings");
        micros
    });
    println!("It grows by {:.0} %", 100.0 * (times[1] / times[0] - 1.0));
}
