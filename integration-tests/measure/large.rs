//! 100,000 exchangers in one process.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

use integration_tests::{
    browser::Browser,
    eventually,
    kafka::{Application, TIMEOUT},
    process::Process,
    web,
};
use rdkafka::{Offset, TopicPartitionList, consumer::Consumer, error::KafkaError};

use crate::{
    copies::{Copies, Sender},
    meter::{CommitWatcher, application, cpu_seconds, median, peak_mib, reset},
};

const FLEET: usize = 100_000;
const ROUND: Duration = Duration::from_secs(300);
const LIVE: Duration = Duration::from_secs(60);
const SCRAPE: Duration = Duration::from_secs(30);
/// The rounds from noon to 02:00, when the reading that closes the day comes.
const MIDNIGHT_ROUND: usize = 14 * 12;

/// Starts a replica, and returns once the fleet view has every exchanger.
fn start(app: &Application, count: usize) -> Process {
    let process = app.workdir.replica("a", "--exchangers fleet.csv");
    let began = Instant::now();
    while process.api("exchangers?limit=1")["total"] != count {
        assert!(began.elapsed() < Duration::from_secs(900), "{}", process.log());
        std::thread::sleep(Duration::from_secs(2));
    }
    process
}

pub fn live() {
    let app = application("large");
    let copies = Copies::import(&app, FLEET);
    println!("Stored state: {} bytes at most, and {} in the mean", copies.stored_bytes.0, copies.stored_bytes.1);
    start(&app, FLEET).stop();
    let (began, process) = (Instant::now(), app.workdir.replica("a", "--exchangers fleet.csv"));
    process.await_ready();
    println!(
        "Ready, with its state and the view, after {:.1} s and in {:.0} MiB",
        began.elapsed().as_secs_f64(),
        peak_mib(&process)
    );
    view(&app, &process);
    // A new owner's comparison with the view ends meanwhile.
    std::thread::sleep((Duration::from_secs(60)).saturating_sub(began.elapsed()) + Duration::from_secs(20));
    let by_day = daytime(&app, &process, &copies);
    let by_night = midnight(&app, &process, &copies);
    let rounds = 288.0;
    println!("Changelog and view over input, for a day: {:.2}", (by_day * (rounds - 1.0) + by_night) / rounds);
    println!("Peak memory: {:.0} MiB", peak_mib(&process));
    process.stop();
    reset(&app, &["readings"]);
}

fn view(app: &Application, process: &Process) {
    let (address, timed) = (process.address(), |work: &dyn Fn()| {
        median((0..9).map(|_| {
            let began = Instant::now();
            work();
            1000.0 * began.elapsed().as_secs_f64()
        }))
    });
    for path in [
        "exchangers",
        "exchangers?offset=50000&sort=name",
        "exchangers?q=street+77",
        "exchangers/S011-7",
        "networks",
        "cleaning-plan?budget=50000",
    ] {
        println!(
            "  /api/v1/{path:36}{:5.0} ms",
            timed(&|| assert_eq!(web::get(&address, &format!("/api/v1/{path}")).unwrap().0, 200))
        );
    }
    let series = process.get("/metrics").1.lines().filter(|line| !line.starts_with('#')).count();
    println!("  /metrics, with {series} series: {:.0} ms", timed(&|| drop(web::get(&address, "/metrics"))));
    let browser = Browser::open(&app.workdir, 1280);
    for page in ["", "plan", "exchanger?id=S011-7"] {
        let load = || {
            browser.go(&format!("http://{address}/{page}"));
            assert!(
                browser.evaluate("document.querySelector('main').getBoundingClientRect().height").as_f64()
                    > Some(900.0)
            );
        };
        println!("  /{page:20} loaded and laid out in Chromium{:5.0} ms", timed(&load));
    }
}

/// Call the result to count the keys and values that were written to `state` and `fleet` in between.
fn written_from_now(app: &Application) -> impl FnOnce() -> f64 {
    let (consumer, mut starts) = (app.consumer("read_uncommitted"), TopicPartitionList::new());
    for (topic, partition) in
        ["state", "fleet"].into_iter().flat_map(|suffix| (0..6).map(move |one| (app.topic(suffix), one)))
    {
        let (_, end) = consumer.fetch_watermarks(&topic, partition, TIMEOUT).unwrap();
        starts.add_partition_offset(&topic, partition, Offset::Offset(end)).unwrap();
    }
    move || {
        let (mut unread, mut bytes) = (starts.count(), 0);
        consumer.assign(&starts).unwrap();
        while unread > 0 {
            match consumer.poll(TIMEOUT).unwrap() {
                Ok(message) => bytes += message.key_len() + message.payload_len(),
                Err(error) => unread -= usize::from(matches!(error, KafkaError::PartitionEOF(_))),
            }
        }
        bytes as f64
    }
}

/// Feeds readings in real time, with scrapes. Returns the bytes written for each byte of input.
fn daytime(app: &Application, process: &Process, copies: &Copies) -> f64 {
    let (mut sender, written, address) = (Sender::new(app), written_from_now(app), process.address());
    let (began, before, mut scraped) = (Instant::now(), cpu_seconds(process), Duration::ZERO);
    for (due, (id, reading)) in
        (0..).map(|index| ROUND * index / FLEET as u32).zip(copies.round(0)).take_while(|(due, _)| *due < LIVE)
    {
        std::thread::sleep(due.saturating_sub(began.elapsed()));
        sender.send("readings", &id, &reading);
        if due >= scraped {
            scraped += SCRAPE;
            web::get(&address, "/metrics").unwrap();
        }
    }
    let share = (cpu_seconds(process) - before) / began.elapsed().as_secs_f64();
    sender.flush();
    app.await_drained(&[]);
    let ratio = written() / sender.bytes as f64;
    println!("Live: {:.1} % of a core, and {ratio:.2} bytes written for each that comes in", 100.0 * share);
    ratio
}

/// Every exchanger's day closes with readings that all come at once.
fn midnight(app: &Application, process: &Process, copies: &Copies) -> f64 {
    let (mut sender, written, address, is_over) =
        (Sender::new(app), written_from_now(app), process.address(), AtomicBool::new(false));
    let (began, before, sent) = (Instant::now(), cpu_seconds(process), copies.round(MIDNIGHT_ROUND).count());
    let failed_probes = std::thread::scope(|scope| {
        let prober = scope.spawn(|| {
            let answers = std::iter::repeat_with(|| {
                let asked = Instant::now();
                let is_good =
                    web::get(&address, "/readyz").unwrap().0 == 200 && asked.elapsed() < Duration::from_secs(1);
                std::thread::sleep(Duration::from_millis(500));
                is_good
            });
            answers.take_while(|_| !is_over.load(Ordering::Relaxed)).filter(|is_good| !is_good).count()
        });
        copies.round(MIDNIGHT_ROUND).for_each(|(id, reading)| sender.send("readings", &id, &reading));
        sender.flush();
        CommitWatcher::of(app, &app.id, &["readings"]).follow(process);
        is_over.store(true, Ordering::Relaxed);
        prober.join().unwrap()
    });
    let (seconds, cpu) = (began.elapsed().as_secs_f64(), cpu_seconds(process) - before);
    eventually("every day's event", || {
        (process.metric("foulwatch_events_total{type=\"fouling_status\"}") >= 0.98 * sent as f64).then_some(())
    });
    let rebalances = process.log().matches("has assigned").count() - 1;
    println!(
        "Midnight: {sent} days are out after {seconds:.1} s and {cpu:.1} CPU-seconds, with {rebalances} rebalances and {failed_probes} failed probes"
    );
    app.await_drained(&[]);
    written() / sender.bytes as f64
}

/// The same hours of a backlog, for both sizes. No day closes in them.
pub fn growth() {
    let times = [FLEET / 10, FLEET].map(|count| {
        let app = application(&format!("growth-{count}"));
        let (copies, mut sender) = (Copies::import(&app, count), Sender::new(&app));
        let process = start(&app, count);
        std::thread::sleep(Duration::from_secs(3));
        process.stop();
        (0..144).flat_map(|round| copies.round(round)).for_each(|(id, reading)| sender.send("readings", &id, &reading));
        sender.flush();
        let process = app.workdir.replica("a", "--exchangers fleet.csv");
        process.await_log("state restored", 1);
        let before = cpu_seconds(&process);
        let last = CommitWatcher::of(&app, &app.id, &["readings"]).follow(&process).pop().unwrap();
        let micros = 1e6 * (last.cpu_seconds - before) / last.records;
        println!("{count} exchangers: {micros:.2} µs of CPU a reading, in {:.0} MiB", peak_mib(&process));
        process.stop();
        reset(&app, &["readings"]);
        micros
    });
    println!("It grows by {:.0} %", 100.0 * (times[1] / times[0] - 1.0));
}
