//! The classical Runge-Kutta method of fourth order, around any stages that compute rates.

use glam::{Mat3, Vec3};
use sinew_engine::{
    Field, FieldInfo, Graph, Kernel, Lanes, Particle, Real, Stage, Symmetric, Value, kernel,
};

/// Which of a step's four rounds is under way, from 0.
const ROUND: Field = Field::new("runge_kutta:round", "1").starting_at(0.0);

/// Advances fields by their rates, which a sub-graph computes four times a step:
///
/// ```text
/// k1 = f(y)    k2 = f(y + Δt k1 / 2)    k3 = f(y + Δt k2 / 2)    k4 = f(y + Δt k3)
/// y ← y + Δt (k1 + 2 k2 + 2 k3 + k4) / 6
/// ```
///
/// ```
/// # use glam::DVec3;
/// # use sinew_engine::*;
/// # use sinew_stages::motion::RungeKutta;
/// const AMOUNT: Field = Field::new("amount", "1").starting_at(1.0);
/// const RATE: Field = Field::new("rate", "1/s");
/// struct Decay;
///
/// #[kernel]
/// impl Kernel for Decay {
///     fn run<L: Lanes>(&self, p: &mut Particle<L>) {
///         p.set(RATE, -p.get(AMOUNT));
///     }
/// }
///
/// let rates = Graph::new().then(Stage::new("decay", Decay));
/// let graph = Graph::new().then(RungeKutta::new().advance(AMOUNT, RATE).stage("step", rates));
/// let mut particles = Particles::new();
/// particles.add_body("speck", &[DVec3::ZERO]);
/// let mut simulation = Simulation::new(particles, &graph, 0.1, Cpu::new())?;
/// simulation.step(10)?;
/// assert!((simulation.read(AMOUNT)?[0] - (-1.0_f32).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct RungeKutta {
    /// Each field, its rate, its value at the start of the step and the sum of its rates so far.
    variables: Vec<[FieldInfo; 4]>,
}

impl RungeKutta {
    /// With nothing to advance yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Advances one more field. Its rate may be another of the fields, as velocity is for
    /// displacement, but two cannot be each other's.
    pub fn advance<V: Value>(mut self, field: Field<V>, rate: Field<V>) -> Self {
        let (field, rate) = (field.info(), rate.info());
        let scratch = |role: &str, unit: &str| {
            Field::<V>::named(&format!("{}:{role}", field.name()), unit).starting_at(0.0).info()
        };
        let (start, sum) = (scratch("start", field.unit()), scratch("rates", rate.unit()));
        self.variables.push([field, rate, start, sum]);
        self
    }

    /// A group that runs `rates` and then a stage `NAME-update`, four times a step.
    pub fn stage(mut self, name: &str, rates: Graph) -> Stage {
        // A field is changed only after those whose rate it is.
        let mut ordered = Vec::new();
        while !self.variables.is_empty() {
            let all = &self.variables;
            let is_free = |field: &str| all.iter().all(|v| v[1].name() != field || v[0] == v[1]);
            let next = all.iter().position(|v| is_free(v[0].name())).unwrap_or(0);
            ordered.extend(Variable::new(self.variables.remove(next)));
        }
        let update = Stage::new(format!("{name}-update"), Update(ordered));
        Stage::group(name, rates.then(update)).repeat(4)
    }
}

#[kernel]
impl RungeKutta {
    /// For a kernel among the rates: the time that it stands at, in seconds.
    pub fn time<L: Lanes>(p: &Particle<L>) -> Real<L> {
        let share = ((p.get(ROUND) + 1.0) * 0.5).floor() * 0.5;
        p.time_step().mul_add(share, p.time())
    }
}

enum Variable {
    Number([Field; 4]),
    Vector([Field<Vec3>; 4]),
    Symmetric([Field<Symmetric>; 4]),
    Matrix([Field<Mat3>; 4]),
}

impl Variable {
    fn new(fields: [FieldInfo; 4]) -> Option<Self> {
        fn typed<V: Value>(fields: [FieldInfo; 4]) -> Option<[Field<V>; 4]> {
            let [a, b, c, d] = fields.map(Field::from_info);
            Some([a?, b?, c?, d?])
        }
        (typed(fields).map(Self::Number))
            .or(typed(fields).map(Self::Vector))
            .or(typed(fields).map(Self::Symmetric))
            .or(typed(fields).map(Self::Matrix))
    }
}

struct Update(Vec<Variable>);

#[kernel]
impl Kernel for Update {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (round, step) = (p.get(ROUND), p.time_step());
        let (first, last) = (round.lt(0.5), round.gt(2.5));
        let weight = (first | last).select(Real::new(1.0), Real::new(2.0));
        let reach = step * last.select(Real::new(1.0 / 6.0), (round * 0.5).max(0.5));
        macro_rules! advance {
            ($fields:expr) => {{
                let [field, rate, start, sum] = *$fields;
                let (from, rate) = (first.select(p.get(field), p.get(start)), p.get(rate));
                let rates = first.select(rate, rate.mul_add(weight, p.get(sum)));
                p.set(start, from);
                p.set(sum, rates);
                p.set(field, last.select(rates, rate).mul_add(reach, from));
            }};
        }
        for variable in &self.0 {
            match variable {
                Variable::Number(fields) => advance!(fields),
                Variable::Vector(fields) => advance!(fields),
                Variable::Symmetric(fields) => advance!(fields),
                Variable::Matrix(fields) => advance!(fields),
            }
        }
        p.set(ROUND, last.select(Real::new(0.0), round + 1.0));
    }
}
