//! A small fleet through one year, and through ten.

use crate::meter::{CommitWatcher, application, finish, median, reset, runs};

pub fn years() {
    let times = [1, 10].map(|years| {
        let app = application(&format!("years-{years}"));
        finish(&app.workdir, &format!("simulate --substations 12 --start 2014-10-15 --days {}", 365 * years));
        let found = Vec::from_iter((0..runs()).map(|_| {
            let process = app.workdir.replica("a", "");
            let steps = CommitWatcher::of(&app, &app.id, &["readings"]).follow(&process);
            let last = steps[steps.len() - 1];
            let halfway = steps.iter().find(|step| step.records >= last.records / 2.0).unwrap();
            let figures = [1e6 * last.cpu_seconds / last.records, halfway.peak_mib, last.peak_mib];
            process.stop();
            reset(&app, &[]);
            figures
        }));
        let [micros, halfway_mib, mib] = [0, 1, 2].map(|index| median(found.iter().map(|one| one[index])));
        println!("{years:2} years: {micros:.2} µs of CPU a reading, in {mib:.0} MiB, and {halfway_mib:.0} halfway");
        app.delete("readings");
        micros
    });
    println!("It grows by {:.0} %", 100.0 * (times[1] / times[0] - 1.0));
}
