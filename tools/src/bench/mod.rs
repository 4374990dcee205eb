//! `sinew bench`.

use std::num::{NonZeroU16, NonZeroU32};
use std::time::Duration;

use clap::Args;
use sinew::glam::Vec3;
use sinew::{Cpu, DISPLACEMENT, InstructionSet, Model, Scene, Scheduler, Simulation};

use crate::table::{Table, figure};
use crate::{Result, print, tell};

const SCENES: [(&str, &str); 2] =
    [("fluid", include_str!("fluid.toml")), ("solid", include_str!("solid.toml"))];

/// The steps after which a device is compared with the CPU. They also warm it up.
const CHECKED_STEPS: u64 = 40;
/// The largest difference in displacement, over the largest displacement, that rounding explains.
const TOLERANCE: f32 = 2e-3;
/// Steps are timed in rounds of about this length, of which the fastest counts.
const ROUND: Duration = Duration::from_millis(150);
/// Later on the fluid's lists are rebuilt more often, and devices would do different work.
const MOST_STEPS: u64 = 200;

#[derive(Args)]
pub struct Arguments {
    /// About this many particles; a GPU needs a million to be busy [default: 18,502]
    #[arg(long, value_name = "N")]
    particles: Option<NonZeroU32>,
    /// The CPU scheduler's threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Only the devices with this text in their name, in any case
    #[arg(long, value_name = "TEXT", default_value = "")]
    device: String,
    /// The rounds timed on each device, of which the fastest counts
    #[arg(long, value_name = "N", default_value = "5")]
    rounds: NonZeroU16,
}

pub fn bench(arguments: &Arguments) -> Result {
    let cpu = || arguments.threads.map_or_else(Cpu::new, |n| Cpu::new().threads(n.get().into()));
    let headings = ["device", "scene", "particles", "ms/step", "ns/particle", "dispatches/step"];
    let mut table = Table::new(&[&headings[..], &["MB/step", "difference"]].concat(), 2);
    let mut wrong = Vec::new();
    for (scene, text) in SCENES {
        let schedulers = schedulers(cpu, &arguments.device)?;
        let model = Model::new(&sized(scene, text, arguments.particles)?)?;
        let expected = start(&model, Box::new(cpu()))?.1;
        for scheduler in schedulers {
            let device = scheduler.device().to_string();
            tell(format_args!("running {scene} on {device}"));
            let (mut simulation, found) = start(&model, scheduler)?;
            let difference = difference(&found, &expected);
            wrong.extend((difference > TOLERANCE).then(|| format!("{scene} on {device}")));
            let cost = measure(&mut simulation, arguments.rounds.get())?;
            let count = simulation.count();
            let counted = |value: f64| if value > 0.0 { figure(value) } else { "-".into() };
            table.row([
                device,
                scene.into(),
                count.to_string(),
                figure(cost.seconds * 1e3),
                figure(cost.seconds * 1e9 / count as f64),
                counted(cost.dispatches),
                counted(cost.bytes / 1e6),
                format!("{difference:.0e}"),
            ]);
        }
    }
    let (os, arch) = (std::env::consts::OS, std::env::consts::ARCH);
    print(format_args!("sinew {} on {os}, {arch}\n", env!("CARGO_PKG_VERSION")));
    print(table.markdown());
    if wrong.is_empty() {
        return Ok(());
    }
    let problem = format!("results differ from the CPU scheduler's: {}", wrong.join("; "));
    Err(sinew::EngineError::Other(problem.into()).into())
}

/// The block grows and its spacing stays, so that each particle has the same work and time step.
fn sized(name: &str, text: &str, particles: Option<NonZeroU32>) -> Result<Scene> {
    let scale = particles.map_or(1.0, |count| (f64::from(count.get()) / 18_502.0).cbrt());
    let [x, y, z] = [22.0, 29.0, 29.0].map(|cells: f64| (cells * scale).round().max(5.0) * 10.0);
    Scene::parse_with(text, name, &[format!("body.0.shape.box=['0 0 0 mm', '{x} {y} {z} mm']")])
}

/// Each instruction set of the CPU and each Vulkan device, if its name has the text.
fn schedulers(cpu: impl Fn() -> Cpu, text: &str) -> Result<Vec<Box<dyn Scheduler>>> {
    let wanted = |name: &str| name.to_lowercase().contains(&text.to_lowercase());
    let mut found: Vec<Box<dyn Scheduler>> = Vec::new();
    for set in InstructionSet::available() {
        found.push(Box::new(cpu().instruction_set(set)?));
    }
    found.retain(|cpu| wanted(&format!("cpu {}", cpu.device().name)));
    #[cfg(feature = "vulkan")]
    for device in sinew::Vulkan::devices().unwrap_or_default().iter().filter(|d| wanted(&d.name)) {
        found.push(Box::new(sinew::Vulkan::named(&device.name)?));
    }
    if found.is_empty() {
        let problem = format!("no device has {text:?} in its name: `sinew devices` lists them");
        return Err(sinew::EngineError::NoDevice(problem).into());
    }
    Ok(found)
}

/// A simulation after the checked steps, and its displacements.
fn start(model: &Model, scheduler: Box<dyn Scheduler>) -> Result<(Simulation, Vec<Vec3>)> {
    let mut simulation = model.clone().simulation(scheduler)?;
    simulation.step(CHECKED_STEPS)?;
    let displacements = simulation.read(DISPLACEMENT)?;
    Ok((simulation, displacements))
}

fn difference(found: &[Vec3], expected: &[Vec3]) -> f32 {
    let apart = found.iter().zip(expected).map(|(a, b)| a.distance(*b)).fold(0.0, f32::max);
    apart / expected.iter().map(|u| u.length()).fold(f32::MIN_POSITIVE, f32::max)
}

/// What one step takes.
struct Cost {
    seconds: f64,
    dispatches: f64,
    bytes: f64,
}

fn measure(simulation: &mut Simulation, rounds: u16) -> Result<Cost> {
    let (first, mut steps, mut seconds) = (simulation.timings(), 2, f64::INFINITY);
    for _ in 0..rounds {
        let before = simulation.timings().stepping;
        simulation.step(steps)?;
        seconds =
            seconds.min((simulation.timings().stepping - before).as_secs_f64() / steps as f64);
        steps = ((ROUND.as_secs_f64() / seconds) as u64).clamp(2, MOST_STEPS);
    }
    let (last, steps) = (simulation.timings(), (simulation.steps() - CHECKED_STEPS) as f64);
    Ok(Cost {
        seconds,
        dispatches: (last.dispatches - first.dispatches) as f64 / steps,
        bytes: (last.bytes - first.bytes) as f64 / steps,
    })
}
