//! The loop that obeys requests, steps the simulation and shows it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::json;
use sinew::live::{Playground, Session};
use sinew::{DISPLACEMENT, Error};
use tokio::sync::{mpsc, watch};

use super::Arguments;
use super::client::{Client, Request};
use super::clock::Clock;
use super::hand::Hand;
use super::protocol::{Command, Packet, VERSION};
use super::skinner::Skinner;
use super::view::{self, Extent, View};
use crate::{Result, tell};

const FRAME_PERIOD: Duration = Duration::from_millis(33);
/// Requests get this long between two batches of steps, however many are waiting.
const REQUEST_TIME: Duration = Duration::from_millis(15);
/// A recording that has been forgotten ends here, before it fills the disk.
const MOST_FRAMES: usize = 10_000;
const SLOWEST: f64 = 1e-3;

pub struct Solver<'a> {
    arguments: &'a Arguments,
    playground: Playground,
    session: Session,
    hand: Hand,
    /// The client whose gesture is under way.
    holder: Option<Client>,
    clock: Clock,
    skinner: Skinner,
    views: watch::Sender<View>,
    /// Which of the session's fields the frames carry.
    field: usize,
    paused: bool,
    resets: u64,
    failure: Option<Error>,
    /// What became of the last recording.
    notice: Option<String>,
}

impl<'a> Solver<'a> {
    /// Loads the simulation, and gives `views` its scene, its surface and a first frame.
    pub fn new(
        arguments: &'a Arguments,
        playground: Playground,
        views: watch::Sender<View>,
    ) -> Result<Self> {
        let (extent, scheduler) = (Extent::of(&playground), arguments.device.scheduler()?);
        let mut session =
            Session::new(playground.model.clone(), scheduler, arguments.out.as_deref())?;
        let mut hand = Hand::new(&playground, extent, arguments.max_force);
        hand.begin(&mut session.simulation)?;
        let (device, fields) = (session.simulation.device(), session.fields());
        let count = session.simulation.count();
        tell(format_args!("{count} particles on {}: {device}", device.scheduler));

        let describe = |(name, unit): &(String, &str)| json!({ "name": name, "unit": unit });
        let header = json!({
            "type": "scene",
            "protocol": VERSION,
            "name": arguments.scene.name(),
            "device": device.to_string(),
            "warnings": playground.model.warnings(),
            "origin": extent.origin.to_array(),
            "size": extent.size,
            "spacing": extent.spacing,
            "fields": fields.iter().map(describe).collect::<Vec<_>>(),
            "mouse": hand.describe(),
        });
        views.send_modify(|view| view.scene = view::scene(header, &playground, extent));
        let find = |wanted: &str| fields.iter().position(|field| field.0 == wanted);
        let mut solver = Self {
            field: find("potential").or(find("displacement")).unwrap_or(0),
            skinner: Skinner::new(&playground.skin(), extent, views.clone()),
            clock: Clock::new(),
            holder: None,
            paused: false,
            resets: 0,
            failure: None,
            notice: None,
            arguments,
            playground,
            session,
            hand,
            views,
        };
        solver.show()?;
        Ok(solver)
    }

    /// Goes on until the flag is set. It is an error if the simulation has failed by then.
    pub fn run(mut self, mut inbox: mpsc::Receiver<Request>, stop: &AtomicBool) -> Result {
        let outcome = self.serve(&mut inbox, stop);
        let saved = self.save();
        outcome.and(self.failure.map_or(saved, Err))
    }

    fn serve(&mut self, inbox: &mut mpsc::Receiver<Request>, stop: &AtomicBool) -> Result {
        let (mut started, mut changed, mut shown) = (false, false, Instant::now());
        while !stop.load(Ordering::Relaxed) {
            // The first visitor sees a scene's script from its start.
            started |= self.views.receiver_count() > 0;
            changed |= self.attend(inbox);
            if !started || self.paused || self.failure.is_some() {
                self.clock.hold();
                sleep(Duration::from_millis(5));
            } else {
                changed |= self.step();
            }
            if changed && shown.elapsed() >= FRAME_PERIOD {
                self.show()?;
                (changed, shown) = (false, Instant::now());
            }
        }
        Ok(())
    }

    /// Obeys the requests that are waiting, and says whether anything may have changed.
    fn attend(&mut self, inbox: &mut mpsc::Receiver<Request>) -> bool {
        let (start, mut changed) = (Instant::now(), false);
        while start.elapsed() < REQUEST_TIME
            && let Ok(Request { client, command }) = inbox.try_recv()
        {
            if let Err(error) = self.obey(&client, command) {
                client.refuse(&error.to_string());
            }
            changed = true;
        }
        if self.holder.take_if(|holder| holder.has_left()).is_some() {
            // Nobody is left to tell, and a fault of the device would come again with the next step.
            let _ = self.hand.lift(&mut self.session.simulation);
            changed = true;
        }
        changed
    }

    fn obey(&mut self, client: &Client, command: Command) -> Result {
        match command {
            Command::Next {} => {}
            Command::Pause {} => self.paused = true,
            Command::Resume {} => self.paused = false,
            Command::Reset {} => self.reset(false)?,
            Command::Record {} => self.reset(true)?,
            Command::Save {} => self.save()?,
            Command::Speed { factor } if (SLOWEST..=1.0).contains(&factor) => {
                self.clock.speed = factor;
                self.clock.hold();
            }
            Command::Speed { .. } => {
                return Err(Error::input(format!("`factor` must be from {SLOWEST} to 1"), ""));
            }
            Command::Show { field } => {
                let names: Vec<_> = self.session.fields().into_iter().map(|it| it.0).collect();
                self.field = names.iter().position(|name| *name == field).ok_or_else(|| {
                    Error::input(format!("`field` must be one of {}", names.join(", ")), "")
                })?;
            }
            gesture => self.lead(client, gesture)?,
        }
        Ok(())
    }

    /// There is one hand, which belongs to a client from its first gesture until it lifts or leaves.
    fn lead(&mut self, client: &Client, gesture: Command) -> Result {
        let is_taken = self.holder.as_ref().is_some_and(|holder| !holder.is(client));
        let (hand, state) = (&mut self.hand, &mut self.session.simulation);
        let outcome = match gesture {
            Command::Lift {} if is_taken => return Ok(()),
            Command::Lift {} => hand.lift(state),
            _ if is_taken => return Err(Error::input("another page is touching the tissue", "")),
            _ if self.failure.is_some() => {
                Err(Error::input("the simulation has failed, and needs a reset", ""))
            }
            Command::Press { at, normal, depth } => hand.press(state, at, normal, depth),
            Command::Pull { at, normal, to } => hand.pull(state, at, normal, to),
            Command::Cut { tip, heel } => hand.cut(&mut self.session, tip, heel),
            Command::Stimulate { at } => hand.stimulate(state, at),
            _ => Ok(()),
        };
        self.holder = hand.is_busy().then(|| client.clone());
        outcome
    }

    /// Takes the steps that are due, and says whether there were any.
    fn step(&mut self) -> bool {
        let steps = self.clock.due(self.session.simulation.time_step());
        if steps == 0 {
            sleep(Duration::from_millis(2));
            return false;
        }
        let outcome = self.session.advance(steps, |simulation, n| self.hand.step(simulation, n));
        self.clock.reached(steps, self.session.simulation.time());
        let is_full = self.session.recording().is_some_and(|(_, frames)| frames >= MOST_FRAMES);
        match outcome {
            Ok(()) if !is_full => return true,
            // A full disk ends the recording and no more. Saving meets the same error.
            Ok(()) | Err(Error::Output(_)) => {}
            Err(error) => {
                tell(format_args!("the simulation failed, and needs a reset: {error}"));
                self.failure = Some(error);
            }
        }
        // The notice tells of any error.
        let _ = self.save();
        true
    }

    /// Starts again from rest. If that fails, the old simulation goes on.
    fn reset(&mut self, record: bool) -> Result {
        let _ = self.save();
        let folder = record.then(|| self.free_folder());
        let scheduler = self.arguments.device.again(&self.session.simulation.device())?;
        self.session = Session::new(self.playground.model.clone(), scheduler, folder.as_deref())?;
        (self.holder, self.failure, self.resets) = (None, None, self.resets + 1);
        self.notice.take_if(|_| record);
        self.skinner.reset();
        self.clock.hold();
        self.hand.begin(&mut self.session.simulation)
    }

    /// Beside the folder of `--out` if there is one, and otherwise under `runs/`.
    fn free_folder(&self) -> PathBuf {
        let Some(first) = &self.arguments.out else {
            return self.arguments.scene.free_folder("-live");
        };
        let first = first.canonicalize().unwrap_or_else(|_| first.clone());
        let name = first.file_name().unwrap_or_default().to_string_lossy();
        let mut numbered = (2_u64..).map(|number| first.with_file_name(format!("{name}-{number}")));
        numbered.find(|path| !path.exists()).unwrap_or_default()
    }

    /// Ends the recording if there is one, and tells the terminal and the pages how that went.
    fn save(&mut self) -> Result {
        let Some((folder, _)) = self.session.recording() else { return Ok(()) };
        let folder = folder.display().to_string();
        let outcome = self.session.save(self.failure.as_ref());
        tell(self.notice.insert(match &outcome {
            Ok(()) => format!("recorded in {folder}"),
            Err(error) => format!("the recording in {folder} is not whole: {error}"),
        }));
        self.clock.hold();
        outcome
    }

    fn show(&mut self) -> Result {
        let session = &mut self.session;
        session.cutter.iter().for_each(|cutter| self.skinner.follow(cutter));
        // A simulation that has failed runs no more stages, though its fields can be read.
        let count = session.simulation.count();
        let values = session.values(self.field).unwrap_or_else(|_| vec![f32::NAN; count]);
        let probes = session.readings().unwrap_or_default().into_iter();
        let probes =
            probes.map(|it| json!({ "name": it.name, "unit": it.unit, "values": it.values }));
        let tools = self.playground.model.tools().iter();
        let tools: Vec<_> =
            tools.filter_map(|it| view::tool(it, &mut session.simulation)).collect();
        let header = json!({
            "type": "frame",
            "resets": self.resets,
            "steps": session.simulation.steps(),
            "time": session.simulation.time(),
            "paused": self.paused,
            "speed": self.clock.speed,
            "real_time_factor": self.clock.real_time_factor(),
            "failure": self.failure.as_ref().map(Error::to_string),
            "recording": session.recording().map(|it| it.0).map(Path::to_string_lossy),
            "notice": self.notice,
            "field": session.fields()[self.field].0,
            "tools": tools,
            "probes": probes.collect::<Vec<_>>(),
        });
        let moved = session.simulation.read_numbers(&DISPLACEMENT.info())?;
        let frame = Packet::new(header).floats("displacements", moved).floats("values", values);
        let frame = frame.finish();
        self.views.send_modify(|view| view.frame = frame);
        Ok(())
    }
}
