//! The HTML report.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;

use serde_json::Value;

use crate::support::{Process, Sandbox};
use crate::{STUDY, unruly};

fn report(sandbox: &Sandbox) -> String {
    sandbox.ok("report e.toml --output report.html");
    sandbox.read("report.html")
}

#[test]
fn the_report_has_plots_and_what_repeats_the_run() {
    let sandbox = Sandbox::with(STUDY);
    let results = sandbox.json("run e.toml --seed 9");
    let page = report(&sandbox);
    let digest = results["digest"].as_str().unwrap();
    for part in [
        "<svg",
        "Rate (alpha = 0.05)",
        "Coverage (nominal 0.95)",
        "is left out",
        "beta = -1",
        digest,
    ] {
        assert!(page.contains(part), "no `{part}` in the page");
    }
    assert!(!page.contains("Zip plots"));

    let command = page.split("<code>replicarlo ").nth(1).unwrap().split('<').next().unwrap();
    assert_eq!(Sandbox::with(STUDY).json(command)["digest"], digest);

    let sandbox = Sandbox::with(&format!("keep_rows = true\n{STUDY}"));
    sandbox.ok("run e.toml");
    let page = report(&sandbox);
    assert!(page.contains("Histograms") && page.contains("Zip plots"));
}

#[test]
#[ignore = "needs Chromium, and Python with NumPy"]
fn chromium_draws_the_plots_shows_markup_as_text_and_fetches_nothing() {
    let sandbox = unruly();
    sandbox.ok("run e.toml");
    let (seen, fetched) = open(&sandbox, report(&sandbox));
    assert_eq!(fetched, ["/probe.html", "/page.html"]);
    assert!(seen["requests"] == 0 && seen["active"] == 0 && seen["overflows"] == false, "{seen}");
    assert!(seen["panels"].as_u64() >= Some(10) && seen["drawn"] == seen["panels"], "{seen}");
    assert_eq!(seen["title"], "</title><img src=/name.png>");
    for markup in
        ["<img src=/outcome.png>", "</svg><img src=/level.png>", "/failure.js\"></script>"]
    {
        assert!(seen["text"].as_str().unwrap().contains(markup), "no `{markup}` in {seen}");
    }

    // The probe does notice a page that fetches something.
    let (seen, fetched) = open(&sandbox, "<img src=/control.png>".into());
    assert!(seen["requests"] == 1 && seen["active"] == 1, "{seen}");
    assert_eq!(fetched.last().unwrap(), "/control.png");
}

/// Serves `page` on a loopback port to a Chromium that can reach nothing else. Gives what
/// `probe.html` saw, and the paths that were asked for.
fn open(sandbox: &Sandbox, page: String) -> (Value, Vec<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/probe.html", listener.local_addr().unwrap());
    let (asked, paths) = mpsc::channel();
    thread::spawn(move || {
        // A browser opens spare connections and leaves them silent, so each needs its own thread.
        for stream in listener.incoming().flatten() {
            let (page, asked) = (page.clone(), asked.clone());
            thread::spawn(move || answer(stream, &page, &asked));
        }
    });
    let mut chromium = sandbox.program("chromium");
    chromium.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--user-data-dir=profile",
        "--dump-dom",
        &url,
    ]);
    let dom = Process::start(&mut chromium).wait().success();
    let body = dom.rsplit("<body>").next().unwrap().split("</body>").next().unwrap();
    (serde_json::from_slice(&percent_decoded(body.trim())).unwrap(), paths.try_iter().collect())
}

fn answer(mut stream: TcpStream, page: &str, asked: &mpsc::Sender<String>) {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let Some(path) = request.first().and_then(|line| line.split(' ').nth(1)) else { return };
    _ = asked.send(path.into());
    let body = if path == "/probe.html" { include_str!("probe.html") } else { page };
    _ = write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{body}");
}

fn percent_decoded(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    bytes
}
