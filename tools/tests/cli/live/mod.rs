//! `sinew live`, through its socket and its page. Each test starts its own server on loopback.

mod guards;
mod touching;

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};
use tungstenite::{Message, WebSocket};

use crate::{Output, command, node};

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A soft pad on a table, whose top is at z = 0. Names that are markup must stay text.
const PAD: &str = r#"
[run]
duration = "1 ms"
[[body]]
shape = { box = ["-20 -16 -16 mm", "20 16 0 mm"] }
spacing = "4 mm"
material = { model = "neo-hookean", young = "10 kPa", poisson = 0.3, relaxation_time = "5 ms" }
electrics = { cell = "fitzhugh-nagumo" }
[[anchor]]
name = "<img src=x>"
region = { z_max = "-16 mm" }
"#;

struct Server {
    child: Child,
    /// The host and the port.
    address: String,
    home: TempDir,
}

impl Server {
    fn start(scene: &str, arguments: &[&str]) -> Self {
        Self::start_with(scene, |command| command.args(["--scheduler", "cpu"]).args(arguments))
    }

    fn start_with(scene: &str, adjust: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        let home = tempdir().unwrap();
        fs::write(home.path().join("pad.toml"), scene).unwrap();
        let mut live = command(home.path(), &["live", "pad.toml", "--port", "0", "--threads", "1"]);
        let child = adjust(&mut live).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut server = Self { child: child.unwrap(), address: String::new(), home };
        let mut url = String::new();
        BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        assert!(url.starts_with("http://127.0.0.1:"), "{url}{}", server.stop().err);
        server.address = url.trim_start_matches("http://").trim_end_matches("/\n").into();
        server
    }

    fn stream(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    fn connect(&self) -> Client {
        let url = format!("ws://{}/v1/socket", self.address);
        let socket = tungstenite::client(url, self.stream()).unwrap().0;
        Client { socket, others: HashMap::new(), errors: Vec::new() }
    }

    /// Does as Ctrl-C does.
    fn stop(&mut self) -> Output {
        let kill = format!("kill -INT {}", self.child.id());
        Command::new("sh").args(["-c", &kill]).status().unwrap();
        let mut err = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut err).unwrap();
        assert!(!err.contains("panicked"), "{err}");
        Output { code: self.child.wait().unwrap().code().unwrap(), out: String::new(), err }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A client written from `docs/live.md`.
struct Client {
    socket: WebSocket<TcpStream>,
    /// The last `scene` and `surface`.
    others: HashMap<String, Value>,
    errors: Vec<String>,
}

/// A binary message as its header, with each array under its name.
fn unpack(bytes: &[u8]) -> Value {
    let (length, rest) = bytes.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u32::from_le_bytes(*length) as usize);
    let mut message: Value = serde_json::from_slice(header).unwrap();
    let mut words = data.as_chunks().0.iter();
    for array in message["arrays"].take().as_array().unwrap() {
        let number = |&word: &[u8; 4]| match array["type"].as_str().unwrap() {
            "f32" => json!(f32::from_le_bytes(word)),
            _ => json!(u32::from_le_bytes(word)),
        };
        let values = words.by_ref().take(array["length"].as_u64().unwrap() as usize);
        message[array["name"].as_str().unwrap()] = values.map(number).collect();
    }
    assert!(words.next().is_none());
    message
}

impl Client {
    fn send(&mut self, command: Value) {
        self.socket.send(Message::text(command.to_string())).unwrap();
    }

    fn order(&mut self, kind: &str) {
        self.send(json!({ "type": kind }));
    }

    /// Takes in one message, and gives it if it is a frame.
    fn read(&mut self) -> Option<Value> {
        let message: Value = match self.socket.read().unwrap() {
            Message::Binary(bytes) => unpack(&bytes),
            Message::Text(text) => serde_json::from_str(&text).unwrap(),
            _ => return None,
        };
        match message["type"].as_str().unwrap().to_owned().as_str() {
            "frame" => {
                self.order("next");
                return Some(message);
            }
            "error" => self.errors.push(message["message"].as_str().unwrap().into()),
            kind => drop(self.others.insert(kind.into(), message)),
        }
        None
    }

    /// The first frame that is `wanted`.
    #[track_caller]
    fn until(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        let start = Instant::now();
        loop {
            assert!(start.elapsed() < PATIENCE && self.errors.is_empty(), "{:?}", self.errors);
            match self.read() {
                Some(frame) if wanted(&frame) => return frame,
                Some(frame) => assert!(frame["failure"].is_null(), "{}", frame["failure"]),
                None => {}
            }
        }
    }

    /// A frame that is some simulated seconds after this one.
    fn after(&mut self, frame: &Value, seconds: f64) -> Value {
        self.until(|later| time(later) >= time(frame) + seconds)
    }

    fn error(&mut self) -> String {
        let start = Instant::now();
        while self.errors.is_empty() {
            assert!(start.elapsed() < PATIENCE);
            self.read();
        }
        self.errors.remove(0)
    }

    fn press(&mut self, depth: f64) {
        self.send(json!({ "type": "press", "at": [0, 0, 0], "normal": [0, 0, 1], "depth": depth }));
    }
}

fn time(frame: &Value) -> f64 {
    frame["time"].as_f64().unwrap()
}

/// The force of the mouse along z, if it is there.
fn push(frame: &Value) -> Option<f64> {
    frame["tools"][0]["force"][2].as_f64()
}

#[test]
fn a_browser_presses_pulls_cuts_and_stimulates_through_the_page() {
    let mut server = Server::start(PAD, &[]);
    let printed = node(server.home.path(), &["live.js", &format!("http://{}/", server.address)]);
    assert_eq!(server.stop().code, 0);
    if let Some(folder) = printed {
        let run = sinew_io::run::Reader::open(server.home.path().join(folder)).unwrap();
        // The page drew its stroke across the middle of the view, and so of the pad.
        let cuts = run.cuts(0).unwrap();
        let xs = || cuts.before(f64::INFINITY).iter().flatten().map(|corner| corner.x);
        assert!(xs().any(|x| x < -0.015) && xs().any(|x| x > 0.015));
    }
}
