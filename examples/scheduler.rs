//! A third scheduler, outside the engine: plain loops in `f64` that trace each stage.

use std::collections::HashMap;
use std::time::Instant;

use sinew::prelude::*;
use sinew::scheduler::{Call, Loop, Memory, POSITION, Pass, Reduction, Report, Scope};
use sinew::{BodyId, BodyInfo, Device, EngineError as Error, FieldInfo, Plan};

/// It keeps things short by taking one body.
#[derive(Default)]
struct Tracer {
    loaded: Option<(Plan, BodyInfo)>,
    store: Store,
}

/// The fields, seen from one particle.
#[derive(Default)]
struct Store {
    columns: HashMap<&'static str, Vec<f32>>,
    totals: HashMap<(&'static str, usize), f64>,
    neighbours: Vec<Vec<u32>>,
    bonds: sinew::Bonds,
    /// The bonds of `particle`.
    bonded: Vec<u32>,
    particle: usize,
}

impl Store {
    fn index(&self, field: &FieldInfo, component: usize) -> usize {
        let value = if field.scope() == Scope::Body { 0 } else { self.particle };
        value * field.components().len() + component
    }

    fn list(&mut self, radius: f32) {
        let places: Vec<_> =
            self.columns[POSITION.info().name()].chunks(3).map(Vec3::from_slice).collect();
        let near = |i: usize, j: usize| i != j && places[i].distance(places[j]) < 1.01 * radius;
        let list = |i| (0..places.len()).filter(|&j| near(i, j)).map(|j| j as u32).collect();
        self.neighbours = (0..places.len()).map(list).collect();
    }

    fn sweep(
        &mut self,
        pass: &Pass,
        call: &Call,
        count: usize,
        mut fail: impl FnMut(usize, sinew::scheduler::Fault),
    ) {
        for particle in 0..count {
            self.particle = particle;
            self.bonded = self.bonds.of(particle).map(|other| other as u32).collect();
            pass.evaluate(call, self).into_iter().for_each(|fault| fail(particle, fault));
        }
        for ((name, component), total) in self.totals.drain() {
            self.columns.entry(name).and_modify(|column| column[component] = total as f32);
        }
    }
}

impl Memory for Store {
    fn get(&self, field: &FieldInfo, component: usize) -> f32 {
        self.columns[field.name()][self.index(field, component)]
    }

    fn set(&mut self, field: &FieldInfo, component: usize, value: f32) {
        let index = self.index(field, component);
        self.columns.entry(field.name()).and_modify(|column| column[index] = value);
    }

    fn reduce(&mut self, field: &FieldInfo, component: usize, by: Reduction, value: f64) {
        let total = self.totals.entry((field.name(), component)).or_insert(by.identity());
        *total = by.combine(*total, value);
    }

    fn neighbours(&self) -> &[u32] {
        &self.neighbours[self.particle]
    }

    fn bonds(&self) -> &[u32] {
        &self.bonded
    }

    fn get_other(&self, id: u32, field: &FieldInfo, component: usize) -> f32 {
        self.columns[field.name()][id as usize * field.components().len() + component]
    }

    fn get_bond(&self, position: usize, field: &FieldInfo, component: usize) -> f32 {
        self.get_other((self.bonds.range(self.particle).start + position) as u32, field, component)
    }
}

impl Scheduler for Tracer {
    fn device(&self) -> Device {
        Device::new("tracer", "plain loops")
    }

    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<(), Error> {
        let [body] = bodies else { return Err(Error::Device("the tracer takes one body".into())) };
        let columns =
            plan.fields().iter().map(|f| (f.name(), vec![0.0; body.numbers(f)])).collect();
        self.store =
            Store { columns, bonds: body.bonds().cloned().unwrap_or_default(), ..Store::default() };
        self.loaded = Some((plan.clone(), body.clone()));
        Ok(())
    }

    fn write(&mut self, field: &FieldInfo, _: BodyId, numbers: &[f32]) -> Result<(), Error> {
        self.store.columns.insert(field.name(), numbers.to_vec());
        Ok(())
    }

    fn read(&mut self, field: &FieldInfo, _: BodyId, numbers: &mut [f32]) -> Result<(), Error> {
        numbers.copy_from_slice(&self.store.columns[field.name()]);
        Ok(())
    }

    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<(), Error> {
        let (Some((plan, body)), store) = (&self.loaded, &mut self.store) else { return Ok(()) };
        for (position, call) in calls.iter().enumerate() {
            let (pass, start) = (&plan.passes()[call.pass], Instant::now());
            let fail = |particle, fault| report.fail(position, body.id(), Some(particle), fault);
            match pass.kind() {
                _ if call.unless.is_some_and(|done| store.get(&done, 0) != 0.0) => {}
                Loop::Particles => store.sweep(pass, call, body.ids().len(), fail),
                Loop::Bodies => store.sweep(pass, call, 1, fail),
                Loop::Lists(search) => store.list(search.radius() as f32),
                other => return Err(Error::Device(format!("the tracer cannot run {other:?}"))),
            }
            if call.sampled {
                report
                    .samples
                    .extend(plan.body_fields().flat_map(|field| &store.columns[field.name()]));
            }
            report.times.push(start.elapsed());
            println!(
                "step {:>2}  {:<15} {:?}",
                call.step,
                plan.stages()[pass.stage()],
                start.elapsed()
            );
        }
        Ok(())
    }
}

fn main() -> Result<(), sinew::Error> {
    let model = Model::new(&Scene::example_with("triceps", &["body.0.particles=400"])?)?;
    let mut traced = model.clone().simulation(Tracer::default())?;
    let mut stock = model.simulation(Cpu::new())?;
    traced.step(20)?;
    stock.step(20)?;
    let (ours, theirs) = (traced.read(DISPLACEMENT)?, stock.read(DISPLACEMENT)?);
    let largest = theirs.iter().map(|u| u.length()).fold(0.0, f32::max);
    let apart = ours.iter().zip(theirs).map(|(a, b)| a.distance(b)).fold(0.0, f32::max);
    println!("the two schedulers differ by {apart:e} m in {largest:e} m");
    assert!(apart < 1e-3 * largest);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
