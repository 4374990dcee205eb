//! A program's own stage and field in a ready graph.

use sinew::prelude::*;

use crate::{drivers, last, triceps};

const AGE: Field = Field::new("age", "s");

struct Ageing;

#[kernel]
impl Kernel for Ageing {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(AGE, p.get(AGE) + p.time_step());
    }
}

fn ageing(overrides: &[&str]) -> Model {
    let mut model = triceps(overrides);
    let body = model.particles().bodies()[0].id();
    model.particles_mut().fill(body, AGE, 1.0);
    model.graph_mut().insert_after("integrate", Stage::new("ageing", Ageing).substeps(3)).unwrap();
    model
}

#[test]
fn a_new_stage_is_run_timed_probed_and_logged_on_every_scheduler() {
    for scheduler in drivers().into_iter().chain([Box::new(Cpu::new()) as _]) {
        let mut model = ageing(&["run.duration=10 ms", "probe.motion.field=age"]);
        model.log(AGE);
        let folder = tempfile::tempdir().unwrap();
        let summary = Run::new(folder.path()).execute(model, scheduler).unwrap();
        assert!((last(&summary, "motion")[0] - 1.01).abs() < 1e-3);
        assert!(summary.stages.iter().any(|stage| stage.name == "ageing"));
        let part = folder.path().join("trajectory").read_dir().unwrap().next().unwrap().unwrap();
        let bytes = std::fs::read(part.path()).unwrap();
        assert!(bytes.windows(9).any(|text| text == br#""age":"s""#), "the column has its unit");
    }
}

#[test]
fn columns_are_read_and_written_between_steps() {
    let mut simulation = ageing(&[]).simulation(Cpu::new()).unwrap();
    let ages: Vec<_> = (0..simulation.count()).map(|id| id as f32).collect();
    simulation.write(AGE, &ages).unwrap();
    simulation.step(60).unwrap();
    let gained = simulation.read(AGE).unwrap()[1] - 1.0;
    assert!((f64::from(gained) / simulation.time() - 1.0).abs() < 1e-3);
    let error = simulation.write(AGE, &[0.0]).unwrap_err().to_string();
    assert!(error.contains("`age`") && error.contains("not 1"), "{error}");
}

#[test]
fn mistakes_name_the_stage_and_the_fix() {
    let says = |error: sinew::Error, parts: [&str; 2]| {
        assert!(
            error.exit_code() == 2 && parts.iter().all(|p| error.to_string().contains(p)),
            "{error}"
        );
    };
    let mut model = triceps(&[]);
    says(model.graph_mut().remove("xpsh").unwrap_err().into(), ["`xpsh`", "did you mean `xsph`"]);
    model.graph_mut().push(Stage::new("ageing", Ageing));
    says(model.plan().unwrap_err(), ["stage `ageing` reads `age`", "starting_at"]);
    model.graph_mut().replace("ageing", Stage::new("cell", Ageing)).unwrap();
    says(model.plan().unwrap_err(), ["two stages called `cell`", "rename"]);
}
