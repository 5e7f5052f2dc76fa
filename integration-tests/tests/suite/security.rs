//! TLS, SASL and ACLs, on one secured broker. The test's own clients use its plain listener, as a super user.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    process::Command,
};

use base64::{Engine, prelude::*};
use integration_tests::{
    broker::{Broker, script},
    eventually,
    kafka::Application,
    process::Workdir,
    repository,
    trial::Trial,
    web::free_port,
};

const PASSWORD: &str = "correct-horse-7";
const WRONG_PASSWORD: &str = "wrong-horse-8";

struct Secured {
    broker: Broker,
    sasl: String,
    mutual: String,
    keys: Workdir,
}

impl Secured {
    fn start() -> Self {
        let (mut broker, keys) = (Broker::default(), Workdir::default());
        let [sasl, mutual] = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
        make_keys(&keys);
        let login = |mechanism: &str, module: &str| {
            format!("listener.name.sasl_ssl.{mechanism}.sasl.jaas.config=org.apache.kafka.common.security.{module};")
        };
        let controller = format!("CONTROLLER://127.0.0.1:{}", broker.controller_port);
        broker.settings.extend([
            format!("listeners=PLAINTEXT://{},SASL_SSL://{sasl},SSL://{mutual},{controller}", broker.address()),
            format!("ssl.keystore.type=PEM\nssl.keystore.location={}", keys.path("broker.pem").display()),
            format!("ssl.truststore.type=PEM\nssl.truststore.location={}", keys.path("ca.crt").display()),
            "listener.name.ssl.ssl.client.auth=required\nssl.principal.mapping.rules=RULE:^CN=(.*)$/$1/".to_owned(),
            "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL,CONTROLLER:PLAINTEXT"
                .to_owned(),
            "sasl.enabled.mechanisms=SCRAM-SHA-512,PLAIN,OAUTHBEARER".to_owned(),
            login("scram-sha-512", "scram.ScramLoginModule required"),
            login("plain", &format!("plain.PlainLoginModule required user_foulwatch=\"{PASSWORD}\"")),
            login(
                "oauthbearer",
                "oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub=\"broker\"",
            ),
            "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer\nsuper.users=User:ANONYMOUS"
                .to_owned(),
        ]);
        broker.start();
        let secured = Self { broker, sasl, mutual, keys };
        secured.tool(
            "org.apache.kafka.tools.ConfigCommand",
            &format!(
                "--alter --entity-type users --entity-name foulwatch --add-config SCRAM-SHA-512=[password={PASSWORD}]"
            ),
        );
        secured
    }

    fn tool(&self, class: &str, arguments: &str) {
        script(
            ["tool", class, "--bootstrap-server", &self.broker.address()]
                .into_iter()
                .chain(arguments.split_whitespace()),
        );
    }

    fn acl(&self, action: &str, rule: &str) {
        self.tool("org.apache.kafka.tools.AclCommand", &format!("{action} --allow-principal User:foulwatch {rule}"));
    }

    /// A trial whose topics exist already, since the minimal ACLs cannot create them.
    fn trial(&self) -> Trial {
        let mut app = Application::on(&self.broker.address(), "secured");
        app.workdir.replica("setup", "").await_ready().signal("TERM");
        app.workdir.set("kafka.create_topics", "false");
        Trial::new(app)
    }

    /// Writes a configuration for that listener.
    fn configure(&self, workdir: &Workdir, name: &str, properties: &str) -> String {
        let (address, protocol) =
            if properties.contains("sasl.") { (&self.sasl, "SASL_SSL") } else { (&self.mutual, "SSL") };
        let trust = format!("'security.protocol' = '{protocol}'\n'ssl.ca.location' = {:?}", self.keys.path("ca.crt"));
        workdir.write(
            name,
            format!("[log]\nlevel = 'debug'\n[kafka.properties]\ndebug = 'security,conf'\n{trust}\n{properties}"),
        );
        format!("--config {name} --brokers {address}")
    }
}

fn make_keys(keys: &Workdir) {
    let signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("broker", signed), ("foulwatch", signed)] {
        let line = format!(
            "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"
        );
        let made = Command::new("openssl").args(line.split_whitespace()).current_dir(keys.path("")).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    }
    keys.write("broker.pem", keys.read("broker.key") + &keys.read("broker.crt"));
}

/// An OIDC token endpoint for the client `foulwatch`. The broker takes its tokens unsigned.
fn serve_tokens() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/token", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut reader = BufReader::new(&stream);
            let head: Vec<_> =
                reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let length = head.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok()).unwrap_or(0);
            reader.read_exact(&mut vec![0; length]).ok();
            let now = jiff::Timestamp::now().as_second();
            let parts = [
                r#"{"alg":"none"}"#.to_owned(),
                format!(r#"{{"sub":"foulwatch","iat":{},"exp":{}}}"#, now - 5, now + 3600),
            ];
            let (status, body) = match head
                .contains(&format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("foulwatch:{PASSWORD}"))))
            {
                true => (
                    200,
                    format!(
                        r#"{{"access_token":"{}."}}"#,
                        parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part)).join(".")
                    ),
                ),
                false => (401, format!(r#"{{"error":"{WRONG_PASSWORD} is not the secret"}}"#)),
            };
            write!(
                stream,
                "HTTP/1.0 {status} Answer\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .ok();
        }
    });
    url
}

/// The rules of `docs/security.md`, for this application.
fn documented_acls(app: &Application) -> Vec<String> {
    let page = std::fs::read_to_string(repository().join("docs/security.md")).unwrap();
    Vec::from_iter(
        page.lines().filter_map(|line| line.strip_prefix("allow ")).map(|rule| rule.replace("foulwatch", &app.id)),
    )
}

/// The last line that a command which must fail has written.
fn refusal(workdir: &Workdir, line: &str) -> String {
    let mut process = workdir.start(line);
    assert_eq!(process.wait().code(), Some(1), "{line}");
    assert!(!process.log().contains(PASSWORD) && !process.log().contains(WRONG_PASSWORD), "{}", process.log());
    process.log().lines().last().unwrap().to_owned()
}

#[test]
#[ignore = "needs Kafka: run scripts/test"]
fn every_way_to_log_in_works_under_the_least_acls() {
    let secured = Secured::start();
    let mut trial = secured.trial();
    let workdir = &trial.app.workdir;
    workdir.write("password", format!("{PASSWORD}\n"));
    let by_password = |mechanism: &str| {
        format!(
            "'sasl.mechanism' = '{mechanism}'\n'sasl.username' = 'foulwatch'\n[kafka.property_files]\n'sasl.password' = 'password'"
        )
    };
    let oidc = format!(
        "'sasl.mechanism' = 'OAUTHBEARER'\n'sasl.oauthbearer.method' = 'oidc'\n'sasl.oauthbearer.token.endpoint.url' = '{}'\n\
         'sasl.oauthbearer.client.id' = 'foulwatch'\n[kafka.property_files]\n'sasl.oauthbearer.client.secret' = 'password'",
        serve_tokens()
    );
    let certificate = format!(
        "'ssl.certificate.location' = {:?}\n[kafka.property_files]\n'ssl.key.pem' = {:?}",
        secured.keys.path("foulwatch.crt"),
        secured.keys.path("foulwatch.key")
    );
    let ways = [
        ("scram", by_password("SCRAM-SHA-512")),
        ("plain", by_password("PLAIN")),
        ("oidc", oidc),
        ("mutual", certificate),
    ];
    let ways = ways.map(|(name, properties)| secured.configure(workdir, name, &properties));

    assert!(refusal(workdir, &format!("check {}", ways[0])).contains("missing permission: Describe on the topic"));
    let rules = documented_acls(&trial.app);
    rules.iter().for_each(|rule| secured.acl("--add", rule));
    secured.acl("--add", &format!("--operation Read --topic {}", trial.app.topic("meters")));
    for way in &ways {
        let replica = trial.app.workdir.replica("a", way);
        trial.feed_to(&replica, 0.05);
        let shown = replica.get("/metrics").1 + &replica.stop();
        assert!(!shown.contains(PASSWORD) && !shown.contains("PRIVATE KEY"), "{shown}");
    }
    let replica = trial.app.workdir.replica("a", &ways[0]);
    trial.verify();
    assert!(trial.app.workdir.succeeds(&format!("check {}", ways[0])).stdout.contains("grants every permission"));
    trial.app.workdir.succeeds(&format!("export backup {}", ways[0]));
    assert_eq!(replica.metric("foulwatch_recoveries_total"), 0.0);
    replica.stop();

    each_rule_is_needed_and_named(&secured, &trial.app, &rules, &ways[0]);
    trial.app.workdir.set("kafka.connect_timeout", "3s").write("password", WRONG_PASSWORD);
    let refused = |way: &str| refusal(&trial.app.workdir, &format!("run {way}"));
    ways[..2].iter().for_each(|way| assert!(refused(way).contains("refused the credentials"), "{}", refused(way)));
    assert!(refused(&ways[2]).contains("OAUTHBEARER token"), "{}", refused(&ways[2]));
    let anonymous = secured.configure(&trial.app.workdir, "anonymous", "");
    assert!(refused(&anonymous).contains("certificate"), "{}", refused(&anonymous));
}

fn each_rule_is_needed_and_named(secured: &Secured, app: &Application, rules: &[String], way: &str) {
    let uncommitted = app.consumer("read_uncommitted");
    assert!(rules.len() >= 4);
    // Without it, a missing Write would already show when the topic is looked up.
    secured.acl("--add", &format!("--operation Describe --topic {} --resource-pattern-type prefixed", app.id));
    for rule in rules {
        secured.acl("--remove --force", rule);
        let operation = rule.split(' ').nth(1).unwrap();
        let message = refusal(&app.workdir, &format!("check {way}"));
        assert!(message.contains(&format!("missing permission: {operation} on the")), "{message} without {rule}");
        secured.acl("--add", rule);
    }
    rdkafka::consumer::Consumer::assign(&uncommitted, &app.partitions(&uncommitted, "alerts")).unwrap();
    let mut ends = 0;
    eventually("all alerts", || {
        match uncommitted.poll(std::time::Duration::from_secs(1))? {
            Ok(record) => assert_ne!(rdkafka::Message::key(&record), Some(&b"check"[..])),
            Err(_) => ends += 1,
        }
        (ends == 3).then_some(())
    });
}
