//! Headless Chromium, through ChromeDriver.

use std::process::Command;

use serde_json::{Value, json};

use crate::{
    eventually,
    process::{Process, Workdir},
    web,
};

pub struct Browser {
    address: String,
    session: String,
    driver: Process,
}

impl Browser {
    pub fn open(workdir: &Workdir, width: u32) -> Self {
        let (port, mut command) = (web::free_port(), Command::new("chromedriver"));
        command.arg(format!("--port={port}"));
        let mut browser =
            Self { address: format!("127.0.0.1:{port}"), session: String::new(), driver: workdir.spawn(command) };
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--no-proxy-server",
            "--disable-sync",
        ];
        flags.extend(["--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"]);
        // Chromium does not start as root with its sandbox.
        flags.extend((Command::new("id").arg("-u").output().unwrap().stdout == b"0\n").then_some("--no-sandbox"));
        let options = json!({"args": flags, "mobileEmulation": {"deviceMetrics": {"width": width, "height": 900, "mobile": false, "touch": false}}});
        let wanted =
            json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"}});
        eventually("ChromeDriver", || web::get(&browser.address, "/status"));
        let session = browser.send("", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    #[track_caller]
    fn send(&self, path: &str, body: Value) -> Value {
        let path = format!("/session{}{path}", self.session);
        let (status, answer) =
            web::request(&self.address, &path, &["Content-Type: application/json"], Some(&body.to_string())).unwrap();
        assert_eq!(status, 200, "{path} {body}: {answer}");
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }

    pub fn go(&self, url: &str) {
        self.send("/url", json!({"url": url}));
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let found = self.send("/element", json!({"using": "css selector", "value": selector}));
        found.as_object().unwrap().values().next().unwrap().as_str().unwrap().to_owned()
    }

    /// Clicks an element that leads to another page, and waits for that page.
    #[track_caller]
    pub fn follow(&self, selector: &str) {
        self.evaluate("window.isOld = true");
        self.send(&format!("/element/{}/click", self.element(selector)), json!({}));
        eventually("the next page", || {
            (self.evaluate("!window.isOld && document.readyState") == "complete").then_some(())
        });
    }

    #[track_caller]
    pub fn type_into(&self, selector: &str, text: &str) {
        self.send(&format!("/element/{}/value", self.element(selector)), json!({"text": text}));
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.send("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
    }

    /// The text of each element that matches the selector.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        serde_json::from_value(
            self.evaluate(&format!("[...document.querySelectorAll({})].map(one => one.textContent)", json!(selector))),
        )
        .unwrap()
    }

    /// The console's messages since the last call.
    pub fn complaints(&self) -> Vec<Value> {
        serde_json::from_value(self.send("/se/log", json!({"type": "browser"}))).unwrap()
    }

    /// The addresses that pages have asked for since the last call.
    pub fn requests(&self) -> Vec<String> {
        let log = self.send("/se/log", json!({"type": "performance"}));
        let events = log
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| serde_json::from_str::<Value>(crate::text(entry, "message")).unwrap());
        let urls = events.filter_map(|event| Some(event["message"]["params"]["request"]["url"].as_str()?.to_owned()));
        urls.filter(|url| !url.starts_with("data:") && !url.starts_with("chrome")).collect()
    }
}

impl Drop for Browser {
    /// Killing the driver would leave the browser behind.
    fn drop(&mut self) {
        if web::get(&self.address, "/shutdown").is_some() {
            self.driver.wait();
        }
    }
}
