//! Requests that are refused, and clients that misbehave.

use std::io::{BufRead, BufReader, Write};
use std::time::Instant;

use serde_json::json;
use tungstenite::Message;

use super::{Client, PAD, Server, push, time};
use crate::sinew;

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
                       Sec-WebSocket-Key: c2luZXcgbGl2ZSB0ZXN0IQ==\r\n";

/// The status of the answer to a request with these headers.
fn status(server: &Server, path: &str, headers: &str) -> u16 {
    let mut stream = server.stream();
    stream.write_all(format!("GET {path} HTTP/1.1\r\n{headers}\r\n").as_bytes()).unwrap();
    let line = BufReader::new(stream).lines().next().unwrap().unwrap();
    line.split(' ').nth(1).unwrap().parse().unwrap()
}

/// The reason with which the server closes.
fn farewell(mut client: Client) -> String {
    loop {
        if let Message::Close(frame) = client.socket.read().unwrap() {
            return frame.unwrap().reason.to_string();
        }
    }
}

#[test]
fn only_its_own_names_and_its_own_page_are_served() {
    let server = Server::start(PAD, &["--allow-host", "lab.test"]);
    let own = &server.address;
    for (host, expected) in [
        (own.as_str(), 200),
        ("localhost:9000", 200),
        ("[::1]:9000", 200),
        ("LAB.test", 200),
        ("other.test", 403),
        ("localhost.other.test", 403),
        ("127.0.0.1.other.test", 403),
        ("other.test@localhost", 403),
        ("192.0.2.1", 403),
        ("", 403),
    ] {
        assert_eq!(status(&server, "/", &format!("Host: {host}\r\n")), expected, "{host}");
    }
    assert_eq!(status(&server, "/", ""), 403);
    for path in ["/v2/socket", "/pad.toml", "/viewer/../pad.toml"] {
        assert_eq!(status(&server, path, &format!("Host: {own}\r\n")), 404, "{path}");
    }
    let open = |host: &str, origin: &str| {
        status(&server, "/v1/socket", &format!("Host: {host}\r\nOrigin: {origin}\r\n{UPGRADE}"))
    };
    for origin in ["http://other.test", "http://127.0.0.1:1", "null", &format!("http://{own}.test")]
    {
        assert_eq!(open(own, origin), 403, "{origin}");
    }
    assert_eq!(open("other.test", "http://other.test"), 403);
    let seated: Vec<_> = (0..7).map(|_| server.connect()).collect();
    let last = server.connect();
    assert_eq!(open(own, &format!("http://{own}")), 503);
    drop((seated, last));
    while open(own, &format!("http://{own}")) != 101 {}
}

#[test]
fn bad_options_are_refused_before_anything_is_written() {
    let server = Server::start(PAD, &[]);
    let (home, port) = (server.home.path(), server.address.rsplit(':').next().unwrap());
    let plane = "tool=[{ name = 'mouse', normal = [0, 0, -1] }]";
    for (options, expected) in [
        (&["--port", port][..], "is in use"),
        (&["--port", "0", "--host", "everywhere"], "give an IP address"),
        (&["--port", "0", "--max-force", "NaN"], "a force above zero"),
        (&["--port", "0", "--set", "body.0.spacing=-1"], "body.0.spacing"),
        (&["--port", "0", "--set", plane], "cannot lead a plane"),
    ] {
        let output = sinew(home, &[&["live", "pad.toml", "--out", "run"], options].concat());
        assert!(output.code == 2 && output.err.contains(expected), "{}", output.err);
        assert!(!home.join("run").exists());
    }
}

#[test]
fn a_bad_message_gets_an_error_and_changes_nothing() {
    let server = Server::start(PAD, &[]);
    let mut client = server.connect();
    let press = |at, normal, depth| {
        format!(
            r#"{{"type": "press", "at": [0, 0, {at}], "normal": [0, 0, {normal}], "depth": {depth}}}"#
        )
    };
    let cut = |heel| format!(r#"{{"type": "cut", "tip": [0, 0, 0], "heel": [0, 0, {heel}]}}"#);
    for (text, expected) in [
        ("{".into(), "malformed"),
        ("[".repeat(1000), "malformed"),
        (r#"{"type": "stab"}"#.into(), "unknown variant `stab`"),
        (r#"{"type": "lift", "now": true}"#.into(), "unknown field `now`"),
        (r#"{"type": "stimulate"}"#.into(), "missing field `at`"),
        (r#"{"type": "stimulate", "at": [0, 0, 0.1]}"#.into(), "no tissue"),
        (r#"{"type": "speed", "factor": 0}"#.into(), "`factor`"),
        (r#"{"type": "show", "field": "mood"}"#.into(), "potential"),
        (press("NaN", "1", "0"), "malformed"),
        (press("null", "1", "0"), "malformed"),
        (press("1e999", "1", "0"), "malformed"),
        (press("1e300", "1", "0"), "out of reach"),
        (press("0", "0", "0"), "`normal`"),
        (press("0", "1", "1e30"), "`depth`"),
        (press("-0.03", "1", "0"), "inside tissue"),
        (cut("0"), "no area"),
        (cut("1e6"), "out of reach"),
    ] {
        client.socket.send(Message::text(&text)).unwrap();
        let error = client.error();
        assert!(error.contains(expected), "{text}: {error}");
    }
    client.socket.send(Message::binary(vec![0; 8])).unwrap();
    assert!(client.error().contains("JSON text"));
    let now = client.until(|_| true);
    let frame = client.after(&now, 0.1);
    assert!(frame["displacements"].as_array().unwrap().iter().all(|part| part == 0.0));
    assert_eq!((push(&frame), &client.others["surface"]["cuts"]), (None, &json!(0)));
}

#[test]
fn clients_that_shout_stall_or_vanish_do_not_hold_up_the_solver() {
    let server = Server::start(PAD, &[]);
    let (start, mut watcher) = (Instant::now(), server.connect());
    let mut wordy = server.connect();
    wordy.send(json!({ "type": "show", "field": "x".repeat(1024) }));
    assert!(farewell(wordy).contains("1024 bytes"));
    let mut hasty = server.connect();
    for _ in 0..5000 {
        // The server may have closed by now.
        let _ = hasty.socket.write(Message::text(r#"{"type": "next"}"#));
    }
    let _ = hasty.socket.flush();
    assert!(farewell(hasty).contains("a second"));

    // One never finishes its request, and one takes the hand and reads nothing.
    let mut mute = server.stream();
    mute.write_all(b"GET / HTT").unwrap();
    let mut deaf = server.connect();
    deaf.press(0.002);
    let held = watcher.until(|frame| push(frame).is_some());
    watcher.press(0.001);
    assert!(watcher.error().contains("another page"));
    assert!(push(&watcher.after(&held, 0.3)).is_some());
    drop(deaf);
    let frame = watcher.until(|frame| push(frame).is_none());
    assert!(time(&frame) < start.elapsed().as_secs_f64() + 0.01, "it ran ahead of the clock");
}
