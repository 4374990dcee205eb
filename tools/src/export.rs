//! `sinew export`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sinew::Solver;
use sinew::reduced::ReducedModel;
use sinew_io::export::{self, Selection};
use sinew_io::run::{Destination, Error, Reader};

use crate::{Result, deck, tell};

#[derive(Args)]
pub struct Arguments {
    /// A run folder, finished or not; for a deck, a scene will do; for a page, a reduced model
    run: PathBuf,
    /// What to make
    #[arg(long, value_enum, value_name = "KIND")]
    to: Kind,
    /// Where to write it
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Replace what is there
    #[arg(long)]
    overwrite: bool,
    /// Only these frames, from 0: numbers, `last`, or FROM:TO:STEP as in Python [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = Frames::parse)]
    frames: Option<Vec<Frames>>,
    /// With `--to vtk`, write a series of the surface too
    #[arg(long)]
    surface: bool,
    /// Only these fields [default: all that were logged]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    fields: Option<Vec<String>>,
    /// For a deck, change a key of the scene, as in 'body.0.spacing=8 mm'
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// A folder with a .pvd time series, for ParaView
    Vtk,
    /// The trajectory as text
    Csv,
    /// The scene as an input deck for CalculiX (.inp)
    Calculix,
    /// The scene as an input deck for FEBio 4 (.feb)
    Febio,
    /// The trajectory as an Arrow IPC (Feather) file
    Arrow,
    /// The moving surface, by extension: .ply, .obj, .stl, or animated .glb or .gltf
    Surface,
    /// The page that a run writes as report.html, for a run that is going or was killed
    Report,
    /// A reduced model as one offline page, on which dragging deforms it
    Page,
}

#[derive(Clone, Copy)]
enum Frames {
    One(usize),
    Last,
    Slice { from: usize, to: usize, step: NonZeroUsize },
}

impl Frames {
    fn parse(text: &str) -> Result<Self, String> {
        let number =
            |part: &str, default| if part.is_empty() { Some(default) } else { part.parse().ok() };
        let slice = |from, to, step| {
            let step = NonZeroUsize::new(number(step, 1)?)?;
            Some(Self::Slice { from: number(from, 0)?, to: number(to, usize::MAX)?, step })
        };
        let frames = match text.split(':').collect::<Vec<_>>()[..] {
            ["last"] => Some(Self::Last),
            [one] => one.parse().ok().map(Self::One),
            [from, to] => slice(from, to, ""),
            [from, to, step] => slice(from, to, step),
            _ => None,
        };
        frames.ok_or_else(|| "write a number, `last`, or a range such as 10:50 or ::5".into())
    }

    fn among(self, count: usize) -> Vec<usize> {
        match self {
            Self::One(number) => vec![number],
            Self::Last => vec![count.saturating_sub(1)],
            Self::Slice { from, to, step } => (from..to.min(count)).step_by(step.get()).collect(),
        }
    }
}

pub fn export(arguments: &Arguments) -> Result {
    let solver = match arguments.to {
        Kind::Calculix => Some(Solver::Calculix),
        Kind::Febio => Some(Solver::Febio),
        _ => None,
    };
    let selects = arguments.fields.is_some() || arguments.frames.is_some() || arguments.surface;
    if let Some(solver) = solver.filter(|_| !selects) {
        let to = Destination::new(&arguments.out, arguments.overwrite)?;
        return deck::export(&arguments.run, &arguments.set, solver, &to);
    }
    if solver.is_some() || !arguments.set.is_empty() {
        let message = "only a deck takes --set, and it takes no choice of frames or fields";
        return Err(sinew::Error::input(message, "leave the option out"));
    }
    if matches!(arguments.to, Kind::Page) {
        if selects {
            let message = "a page takes no choice of frames or fields";
            return Err(sinew::Error::input(message, "leave the option out"));
        }
        ReducedModel::open(&arguments.run)?.save_page(&arguments.out, arguments.overwrite)?;
        tell(format_args!("written to {}", arguments.out.display()));
        return Ok(());
    }
    let run = Reader::open(&arguments.run)?;
    let to = Destination::new(&arguments.out, arguments.overwrite)?;
    let unused = match arguments.to {
        Kind::Vtk => None,
        _ if arguments.surface => Some("--surface"),
        Kind::Csv | Kind::Arrow | Kind::Surface => None,
        _ => arguments
            .frames
            .as_ref()
            .map(|_| "--frames")
            .or(arguments.fields.as_ref().map(|_| "--fields")),
    };
    if let Some(option) = unused {
        let (path, reason) = (arguments.out.clone(), format!("this kind takes no {option}"));
        return Err(Error::Format { path, reason, help: "leave the option out" }.into());
    }
    match arguments.to {
        Kind::Vtk => export::vtk(&select(arguments, &run)?, arguments.surface, &to)?,
        Kind::Csv => export::csv(&select(arguments, &run)?, &to)?,
        Kind::Arrow => export::arrow(&select(arguments, &run)?, &to)?,
        Kind::Surface => export::surface(&select(arguments, &run)?, &to)?,
        Kind::Report => sinew_io::report::write(&run, &to)?,
        Kind::Calculix | Kind::Febio | Kind::Page => unreachable!("these need no run"),
    }
    tell(format_args!("written to {}", to.path().display()));
    Ok(())
}

fn select<'a>(arguments: &Arguments, run: &'a Reader) -> Result<Selection<'a>> {
    let mut selection = Selection::all(run)?;
    if let Some(frames) = &arguments.frames {
        selection = selection.frames(frames.iter().flat_map(|f| f.among(run.times().len())))?;
    }
    if let Some(fields) = &arguments.fields {
        selection = selection.fields(fields)?;
    }
    if run.summary().is_none() {
        tell(format_args!("the run has not finished; it has {} frames", run.times().len()));
    }
    Ok(selection)
}
