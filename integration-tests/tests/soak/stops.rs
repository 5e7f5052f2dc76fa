//! Many orderly stops, to find a rare crash in a replica's teardown.

use integration_tests::stops::StopTest;

/// `FOULWATCH_STOPS` sets another count.
#[test]
fn five_hundred_stops_under_load_all_exit_0() {
    let stops = std::env::var("FOULWATCH_STOPS").map_or(500, |count| count.parse().expect("FOULWATCH_STOPS"));
    StopTest { name: "many-stops", stops, applications: 5, reading_interval: "30m" }.run();
}
