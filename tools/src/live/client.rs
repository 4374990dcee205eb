//! One client's socket. Whatever has to wait here holds up that client alone.

use std::time::{Duration, Instant};

use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use tokio::sync::{mpsc, watch};

use super::protocol::{Command, refusal};
use super::view::View;

/// The most bytes in a message from a client.
pub const LONGEST_MESSAGE: usize = 1024;
/// The messages that a client may send in a second, and at once after a silence.
const RATE: f64 = 200.0;
const BURST: f64 = 400.0;
/// The messages that a reset counts as, since it loads the whole simulation.
const RESET_COST: f64 = 50.0;
/// The answer to a ping keeps the connection of an idle page from timing out.
const PING_PERIOD: Duration = Duration::from_secs(5);
/// The refusals that may wait for a client. Any more are dropped.
const REFUSALS: usize = 16;

/// A command for the solver.
pub struct Request {
    pub client: Client,
    pub command: Command,
}

/// The solver's handle on a client.
#[derive(Clone)]
pub struct Client(mpsc::Sender<String>);

impl Client {
    pub fn refuse(&self, message: &str) {
        let _ = self.0.try_send(refusal(message));
    }

    pub fn has_left(&self) -> bool {
        self.0.is_closed()
    }

    pub fn is(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }
}

/// A token bucket.
struct Allowance {
    left: f64,
    looked: Instant,
}

impl Allowance {
    fn spend(&mut self, cost: f64) -> bool {
        let passed = std::mem::replace(&mut self.looked, Instant::now()).elapsed().as_secs_f64();
        self.left = (self.left + RATE * passed).min(BURST) - cost;
        self.left >= 0.0
    }
}

/// Talks with a client until it leaves or breaks a limit.
pub async fn serve(
    mut socket: WebSocket,
    views: watch::Receiver<View>,
    requests: mpsc::Sender<Request>,
) {
    if let Ok(Some((code, reason))) = talk(&mut socket, views, requests).await {
        let _ = socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
        // Closing over unread bytes resets the connection, which could overtake the reason.
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

/// Gives the code and the reason to close with, unless the client has closed.
async fn talk(
    socket: &mut WebSocket,
    mut views: watch::Receiver<View>,
    requests: mpsc::Sender<Request>,
) -> Result<Option<(u16, String)>, axum::Error> {
    let scene = views.borrow().scene.clone();
    socket.send(Message::Binary(scene)).await?;
    views.mark_changed();
    let (sender, mut refusals) = mpsc::channel(REFUSALS);
    let (client, mut pings) = (Client(sender), tokio::time::interval(PING_PERIOD));
    let mut allowance = Allowance { left: BURST, looked: Instant::now() };
    // A frame goes out only when the last has been asked past, so none grows stale in a buffer.
    let (mut wants_frame, mut surfaces) = (true, 0);
    loop {
        let message = tokio::select! {
            message = socket.recv() => message,
            Ok(()) = views.changed(), if wants_frame => {
                let view = views.borrow_and_update().clone();
                if std::mem::replace(&mut surfaces, view.surfaces) != view.surfaces {
                    socket.send(Message::Binary(view.surface)).await?;
                }
                socket.send(Message::Binary(view.frame)).await?;
                wants_frame = false;
                continue;
            }
            Some(text) = refusals.recv() => {
                socket.send(Message::text(text)).await?;
                continue;
            }
            _ = pings.tick() => {
                socket.send(Message::Ping(Default::default())).await?;
                continue;
            }
        };
        let command = match message {
            None => return Ok(None),
            Some(Err(_)) => {
                let reason = format!("send valid messages of at most {LONGEST_MESSAGE} bytes");
                return Ok(Some((close_code::POLICY, reason)));
            }
            Some(Ok(Message::Text(text))) => Some(
                serde_json::from_str(&text).map_err(|error| format!("malformed message: {error}")),
            ),
            Some(Ok(Message::Binary(_))) => Some(Err("malformed message: send JSON text".into())),
            Some(Ok(_)) => None,
        };
        let resets = matches!(command, Some(Ok(Command::Reset {} | Command::Record {})));
        if !allowance.spend(if resets { RESET_COST } else { 1.0 }) {
            let reason = format!("send at most {RATE} messages a second");
            return Ok(Some((close_code::POLICY, reason)));
        }
        match command {
            Some(Ok(Command::Next {})) => wants_frame = true,
            Some(Ok(command)) => {
                let request = Request { client: client.clone(), command };
                requests.send(request).await.map_err(axum::Error::new)?;
            }
            Some(Err(problem)) => socket.send(Message::text(refusal(&problem))).await?,
            None => {}
        }
    }
}
