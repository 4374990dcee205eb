//! The schedulers to test on, and some particles and kernels that many tests use.

use glam::{DVec3, Vec3};
use sinew_engine::*;

pub const A: Field = Field::new("a", "1").starting_at(0.0);
pub const B: Field = Field::new("b", "1").starting_at(0.0);
pub const VELOCITY: Field<Vec3> = Field::new("velocity", "m/s").starting_at(0.0);

particle_kernel!(Increment, |p| p.set(A, p.get(A) + 1.0));
particle_kernel!(Move, |p| {
    p.set(DISPLACEMENT, p.get(DISPLACEMENT) + p.get(VELOCITY) * p.time_step())
});

/// Adds one to `a`.
pub fn increment() -> Stage {
    Stage::new("increment", Increment)
}

/// Moves particles at their `velocity`.
pub fn motion() -> Stage {
    Stage::new("motion", Move)
}

/// Every Vulkan device, under the validation layer. CI must have two drivers and the layer.
#[cfg(feature = "vulkan")]
pub fn vulkans() -> Vec<Vulkan> {
    let strict = std::env::var_os("CI").is_some();
    let devices = Vulkan::devices().inspect_err(|error| eprintln!("not run on Vulkan: {error}"));
    let devices = devices.unwrap_or_default();
    assert!(!strict || devices.len() >= 2, "CI needs two Vulkan drivers, and has {devices:?}");
    let open = |device: &Device| {
        Vulkan::validated(&device.name).unwrap_or_else(|error| {
            assert!(!strict, "{error}");
            eprintln!("not validated: {error}");
            Vulkan::named(&device.name).unwrap()
        })
    };
    devices.iter().map(open).collect()
}

/// The CPU with each instruction set on one to three threads, and every Vulkan device.
pub fn schedulers() -> Vec<Box<dyn Scheduler>> {
    let mut all: Vec<Box<dyn Scheduler>> = Vec::new();
    for set in InstructionSet::available() {
        for threads in 1..=3 {
            all.push(Box::new(Cpu::new().threads(threads).instruction_set(set).unwrap()));
        }
    }
    #[cfg(feature = "vulkan")]
    all.extend(vulkans().into_iter().map(|vulkan| Box::new(vulkan) as _));
    all
}

/// The same simulation on each scheduler in turn. A failing test's output ends with the device.
pub fn simulations(
    particles: &Particles,
    graph: &Graph,
    time_step: f64,
) -> impl Iterator<Item = Simulation> {
    schedulers().into_iter().map(move |scheduler| {
        println!("on {}", scheduler.device());
        Simulation::new(particles.clone(), graph, time_step, scheduler).unwrap()
    })
}

/// A block of points one apart, in rows along x.
pub fn lattice([x, y, z]: [usize; 3], corner: DVec3) -> Vec<DVec3> {
    let point = |n: usize| DVec3::new((n % x) as f64, (n / x % y) as f64, (n / (x * y)) as f64);
    (0..x * y * z).map(|n| corner + point(n)).collect()
}

/// Bodies `body 0`, `body 1` and so on, each a row of points from the origin.
pub fn rows<const N: usize>(counts: [usize; N]) -> (Particles, [BodyId; N]) {
    let mut particles = Particles::new();
    let bodies = std::array::from_fn(|n| {
        particles.add_body(format!("body {n}"), &lattice([counts[n], 1, 1], DVec3::ZERO))
    });
    (particles, bodies)
}

/// A linear congruential generator, with Knuth's constants.
pub struct Random(pub u64);

impl Random {
    /// A number from 0 to 1 that an `f32` holds exactly.
    pub fn number(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 40) as f64 / f64::from(1 << 24)
    }

    /// A point of the cube from -1 to 1.
    pub fn vector(&mut self) -> DVec3 {
        DVec3::new(self.number(), self.number(), self.number()) * 2.0 - 1.0
    }
}

#[track_caller]
pub fn assert_near(found: f32, expected: f64, tolerance: f64) {
    let error = (f64::from(found) - expected).abs();
    assert!(error <= tolerance, "found {found}, expected {expected} within {tolerance}");
}
