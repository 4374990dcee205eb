//! The page's files and its socket, and who may have them.

use std::io;
use std::net::{IpAddr, TcpListener};
use std::sync::Arc;

use axum::Router;
use axum::extract::{self, State, WebSocketUpgrade};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::sync::{Semaphore, mpsc, watch};

use super::client::{self, LONGEST_MESSAGE, Request};
use super::listener::Listener;
use super::protocol::VERSION;
use super::view::View;

const MOST_CLIENTS: usize = 8;
/// The viewer's legend sets `style` attributes. No other site may frame the page.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
                      connect-src 'self'; img-src data:; frame-ancestors 'none'";

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../web/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files![
    "live.html",
    "live.css",
    "gestures.js",
    "glyphs.js",
    "link.js",
    "live.js",
    "meters.js",
    "picker.js"
];

/// The names by which the server may be asked for. Refusing others stops a site whose own name has
/// been pointed at this machine. The port may differ, as it does through a tunnel.
pub struct Hosts {
    names: Vec<String>,
    /// Whether addresses other than loopback may lead here.
    is_public: bool,
}

impl Hosts {
    pub fn new(listening: IpAddr, allowed: &[String]) -> Self {
        let names = allowed.iter().cloned().chain(["localhost".to_owned()]).collect();
        Self { names, is_public: !listening.is_loopback() }
    }

    fn admit(&self, headers: &HeaderMap) -> Result<(), &'static str> {
        let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or("");
        if !self.know(host) {
            return Err("This server does not go by that name. Use localhost, or --allow-host.\n");
        }
        // Browsers always name the site that opens a socket. Other programs need not.
        let is_own = |origin: &HeaderValue| {
            let site = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
            matches!(site, Some(("http" | "https", site)) if site.eq_ignore_ascii_case(host))
        };
        if !headers.get_all(header::ORIGIN).iter().all(is_own) {
            return Err("Pages from other origins may not use this server.\n");
        }
        Ok(())
    }

    fn know(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host();
        let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
        !host.contains('@')
            && (address.is_ok_and(|address| self.is_public || address.is_loopback())
                || self.names.iter().any(|known| known.eq_ignore_ascii_case(name)))
    }
}

struct Shared {
    hosts: Hosts,
    views: watch::Sender<View>,
    requests: mpsc::Sender<Request>,
    seats: Arc<Semaphore>,
}

/// Serves on a thread of its own, until the process ends.
pub fn spawn(
    listener: TcpListener,
    hosts: Hosts,
    views: watch::Sender<View>,
    requests: mpsc::Sender<Request>,
) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(async { Listener::new(listener) })?;
    let seats = Arc::new(Semaphore::new(MOST_CLIENTS));
    let shared = Arc::new(Shared { hosts, views, requests, seats });
    let routes = Router::new()
        .route(&format!("/v{VERSION}/socket"), get(socket))
        .fallback(get(file))
        .layer(middleware::from_fn_with_state(shared.clone(), guard))
        .with_state(shared);
    let serve = move || runtime.block_on(async { axum::serve(listener, routes).await });
    std::thread::Builder::new().name("sinew-server".into()).spawn(serve).map(drop)
}

async fn guard(
    State(shared): State<Arc<Shared>>,
    request: extract::Request,
    next: Next,
) -> Response {
    if let Err(reason) = shared.hosts.admit(request.headers()) {
        return (StatusCode::FORBIDDEN, reason).into_response();
    }
    next.run(request).await
}

async fn socket(State(shared): State<Arc<Shared>>, upgrade: WebSocketUpgrade) -> Response {
    let Ok(seat) = shared.seats.clone().try_acquire_owned() else {
        let reason = format!("{MOST_CLIENTS} pages are open already. Close one.\n");
        return (StatusCode::SERVICE_UNAVAILABLE, reason).into_response();
    };
    let upgrade = upgrade.max_message_size(LONGEST_MESSAGE).max_frame_size(LONGEST_MESSAGE);
    upgrade.read_buffer_size(4 * LONGEST_MESSAGE).on_upgrade(move |socket| async move {
        client::serve(socket, shared.views.subscribe(), shared.requests.clone()).await;
        drop(seat);
    })
}

async fn file(uri: Uri) -> Response {
    let (files, name) = match uri.path() {
        "/" => (FILES, "live.html"),
        path => match path.strip_prefix("/viewer/") {
            Some(name) => (sinew_io::viewer::FILES, name),
            None => (FILES, path.trim_start_matches('/')),
        },
    };
    let Some(&(_, text)) = files.iter().find(|file| file.0 == name) else {
        let reason =
            format!("Not found. The page is at /, and its socket at /v{VERSION}/socket.\n");
        return (StatusCode::NOT_FOUND, reason).into_response();
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, text).into_response()
}
