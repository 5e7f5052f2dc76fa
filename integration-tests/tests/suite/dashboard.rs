//! The pages, in Chromium.

use std::collections::BTreeSet;

use integration_tests::{
    browser::Browser,
    eventually,
    kafka::Application,
    process::Workdir,
    text,
    web::{encoded, free_port},
};

use crate::{SCRIPT, SIDE_FILES, WRITE_TOKEN, simulate_city_with_unsafe_names};

#[track_caller]
fn assert_sound(browser: &Browser, origin: &str) {
    assert_eq!(browser.complaints(), [(); 0].map(|()| serde_json::Value::Null));
    assert_eq!(Vec::from_iter(browser.requests().into_iter().filter(|url| !url.starts_with(origin))), [""; 0]);
    assert_eq!(browser.texts("script, bdi *, h1 b"), [""; 0]);
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
}

#[test]
#[ignore = "needs Kafka and Chromium: run scripts/test"]
fn an_operator_goes_from_the_map_to_the_plan_and_records_a_cleaning() {
    let mut app = Application::new("walk");
    simulate_city_with_unsafe_names(app.workdir.set("http.write_token", WRITE_TOKEN));
    let registry = app.workdir.read("registry.csv");
    let placed =
        |line: &str| line.replacen(",,,", if line.starts_with(SCRIPT) { ",45.09,7.70," } else { ",,," }, 1) + "\n";
    app.workdir.write("registry.csv", String::from_iter(registry.lines().map(placed)));
    let city = app.workdir.read("city.jsonl");
    let (season, rest): (Vec<_>, Vec<_>) = city.lines().partition(|line| line.split('"').nth(7) < Some("2025-04-10"));
    app.workdir.write("season.jsonl", season.join("\n"));
    app.workdir.write("rest.jsonl", rest.join("\n"));
    app.workdir.succeeds("load season.jsonl --exchangers registry.csv");
    let run = app.workdir.replica("a", "--exchangers registry.csv");
    app.await_drained(&[]);
    eventually("the season", || {
        (run.api("exchangers?sort=time&reverse=true")["exchangers"][0]["time"] == "2025-04-08T00:00:00Z").then_some(())
    });

    let (browser, origin) = (Browser::open(&app.workdir, 1280), format!("http://{}/", run.address()));
    browser.go(&origin);
    assert_eq!((browser.texts(".map .marker").len(), browser.texts(".exchangers tbody tr").len()), (13, 26));
    assert!(browser.requests().contains(&origin) && browser.texts(".networks td").contains(&"<b>&amp;/..".to_owned()));
    assert_sound(&browser, &origin);
    browser.follow(".map a[href*=script]");
    assert_eq!(
        (browser.texts("h1"), browser.texts(".verdict .badge")),
        (vec![SCRIPT.to_owned()], vec!["Highly fouled".to_owned()])
    );
    assert_eq!(browser.texts("figure h3"), ["Loss of heat transfer, %", "Effectiveness", "Index of fouling"]);
    assert_sound(&browser, &origin);
    browser.follow(".title a");
    assert!(browser.texts("h1") == ["<b>&amp;/.."] && browser.texts("meter").len() == 7);
    assert_sound(&browser, &origin);
    browser.follow("nav a[href=plan]");
    browser.type_into("[name=jobs]", "2");
    browser.follow("form button");
    assert_eq!(
        BTreeSet::from_iter(browser.texts("section:first-of-type .jobs a")),
        [SCRIPT, "=1+1"].map(String::from).into()
    );
    assert_sound(&browser, &origin);

    browser.follow(".jobs a[href*=script]");
    browser.evaluate("document.querySelector('[name=date]').value = '2025-04-10'");
    browser.type_into("[name=token]", WRITE_TOKEN);
    browser.follow("#cleanings button");
    assert!(browser.texts("[role=status]")[0].starts_with("A cleaning on 2025-04-10 is recorded"));
    browser.follow("nav a[href=plan]");
    assert!(!browser.texts(".jobs a").contains(&SCRIPT.to_owned()));
    app.workdir.succeeds("load rest.jsonl --exchangers registry.csv");
    eventually("the cleaning to take effect", || {
        browser.go(&format!("{origin}exchanger?id={}", encoded(SCRIPT)));
        browser.texts("#cleanings li").first()?.starts_with("Clean from 2025-04-11, as recorded").then_some(())
    });
    assert!(app.events().iter().any(|event| event["exchanger_id"] == SCRIPT && event["state"] == "cleared"));
    assert_sound(&browser, &origin);
}

#[test]
#[ignore = "needs Chromium: run scripts/test"]
fn the_demo_has_every_kind_and_finding_fits_a_phone_and_goes_on() {
    let mut workdir = Workdir::default();
    let demo = workdir.start("demo --interval 1h --pace 1s");
    let first = demo.api("exchangers?limit=1000");
    let all = first["exchangers"].as_array().unwrap();
    let alerts = all.iter().flat_map(|one| one["alerts"].as_array().unwrap());
    assert_eq!(BTreeSet::from_iter(alerts.map(|alert| text(alert, "code"))).len(), 16);
    assert_eq!(BTreeSet::from_iter(all.iter().map(|one| text(one, "kind"))).len(), 7);

    let (browser, origin) = (Browser::open(&workdir, 375), format!("http://{}/", demo.address()));
    for (page, figures) in [
        ("", 0),
        ("plan", 0),
        ("network?name=train-1", 2),
        ("exchanger?id=P01", 4),
        ("exchanger?id=CH02", 3),
        ("exchanger?id=S334", 2),
        ("exchanger?id=S337", 4),
    ] {
        browser.go(&format!("{origin}{page}"));
        assert_eq!(browser.texts("figure svg").len(), figures, "{page}");
        assert_sound(&browser, &origin);
    }
    browser.follow("#cleanings button");
    eventually("the next days", || (demo.api("exchangers/S337")["cleanings"][0]["recorded"] == true).then_some(()));
    assert_eq!(
        demo.api("exchangers/S337")["alerts"].as_array().unwrap().iter().find(|alert| alert["code"] == "fouling"),
        None
    );
    demo.stop();

    let tiles = format!("http://127.0.0.1:{}/", free_port());
    let tiled =
        workdir.set("http.map_tiles", &format!("{tiles}{{z}}/{{x}}/{{y}}.png")).start("demo --substations 9 --days 3");
    tiled.await_ready();
    browser.go(&format!("http://{}/", tiled.address()));
    assert!(
        browser
            .requests()
            .iter()
            .any(|url| url.starts_with(&format!("{tiles}14/")) || url.starts_with(&format!("{tiles}15/")))
    );
    assert!(browser.complaints().iter().all(|entry| entry["source"] == "network"));
}

#[test]
#[ignore = "needs Chromium: run scripts/test"]
fn the_report_is_one_file_whose_links_stay_within_it() {
    let workdir = Workdir::default();
    simulate_city_with_unsafe_names(&workdir);
    workdir.succeeds(&format!("analyze city.jsonl {SIDE_FILES} --report report.html"));
    workdir.fails("analyze city.jsonl --report ./city.jsonl", &["--report", "city.jsonl would overwrite an input"]);
    let (browser, origin) =
        (Browser::open(&workdir, 1280), format!("file://{}", workdir.path("report.html").display()));
    browser.go(&origin);
    let titles = browser.texts("h1");
    assert!(
        ["Fleet", "Cleaning plan", SCRIPT, "=1+1", "P02"].iter().all(|title| titles.contains(&title.to_string())),
        "{titles:?}"
    );
    let astray = "[...document.querySelectorAll('a[href]')].map(a => a.getAttribute('href')).filter(to => !document.getElementById(to.slice(1)))";
    assert_eq!((browser.evaluate(astray), browser.texts("form").len()), (serde_json::json!([]), 0));
    assert_sound(&browser, &origin);
}
