//! `sinew live`: a page in which the mouse touches a running simulation.
//!
//! The solver has the main thread, the server a second and the skinner a third. The solver only
//! ever polls a bounded queue of requests and replaces the newest [`View`], so it waits for no client.

mod client;
mod clock;
mod electrode;
mod hand;
mod listener;
mod protocol;
mod server;
mod skinner;
mod solver;
mod view;

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;

use clap::Args;
use sinew::Error;
use sinew::live::Playground;
use tokio::sync::{mpsc, watch};

use self::server::Hosts;
use self::solver::Solver;
use self::view::View;
use crate::arguments::{DeviceArguments, SceneArguments};
use crate::{Result, print, signals, tell};

/// The requests that may wait for the solver. A client with more has to wait itself.
const QUEUE: usize = 64;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The port to listen on, or 0 for any that is free
    #[arg(long, default_value_t = 7469)]
    port: u16,
    /// The IP address to listen on. Whoever can reach it can use the page
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = address)]
    host: IpAddr,
    /// A name, besides localhost, by which browsers may ask for the page
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// Record from the start into this run folder [default: when the page asks, under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The most that the mouse pushes or pulls with [default: what suits the tissue]
    #[arg(long, value_name = "NEWTONS", value_parser = force)]
    max_force: Option<f64>,
    /// Go without the blade, which may allow a longer time step
    #[arg(long)]
    no_cuts: bool,
    #[command(flatten)]
    device: DeviceArguments,
}

pub fn live(arguments: &Arguments) -> Result {
    let (listener, address) = listen(SocketAddr::new(arguments.host, arguments.port))?;
    let load = |overrides: &[String]| {
        let mut scene = arguments.scene.clone();
        scene.set.extend_from_slice(overrides);
        scene.scene()
    };
    let playground = Playground::new(load, !arguments.no_cuts)?;
    for warning in playground.model.warnings() {
        tell(format_args!("warning: {warning}"));
    }
    let (views, (requests, inbox)) = (watch::Sender::new(View::default()), mpsc::channel(QUEUE));
    let stop = signals::stop_flag();
    let solver = Solver::new(arguments, playground, views.clone())?;
    let hosts = Hosts::new(address.ip(), &arguments.allow_host);
    server::spawn(listener, hosts, views, requests).map_err(|error| {
        sinew::EngineError::Other(format!("the server could not start: {error}").into())
    })?;

    if !address.ip().is_loopback() {
        tell(format_args!(
            "warning: whoever can reach {address} can see the scene, change it and record runs"
        ));
    }
    tell("open this address in a browser; Ctrl-C stops");
    let ip = match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
        ip => ip,
    };
    print(format_args!("http://{}/", SocketAddr::new(ip, address.port())));
    solver.run(inbox, &stop)
}

fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr)> {
    let bound = TcpListener::bind(address).and_then(|listener| {
        let address = listener.local_addr()?;
        Ok((listener, address))
    });
    bound.map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => Error::input(
            format!("port {} is in use on {}", address.port(), address.ip()),
            "stop the program that has it, or give another --port; --port 0 takes a free one",
        ),
        _ => Error::input(
            format!("cannot listen on {address}: {error}"),
            "give --host an address of this machine, and --port a number above 1023",
        ),
    })
}

fn address(text: &str) -> Result<IpAddr, &'static str> {
    let text = if text == "localhost" { "127.0.0.1" } else { text };
    text.parse().map_err(|_| "give an IP address, such as 127.0.0.1, or 0.0.0.0 for all")
}

fn force(text: &str) -> Result<f64, &'static str> {
    let newtons = text.strip_suffix('N').unwrap_or(text).trim().parse().ok();
    newtons.filter(|n| (1e-12..=1e12).contains(n)).ok_or("give a force above zero, such as '5 N'")
}
