//! The folder of a run whose particles change.

use sinew::Summary;
use sinew::prelude::*;
use sinew_io::export::{self, Selection};
use sinew_io::run::{BODY_INDEX, Destination, Reader};
use tempfile::tempdir;

use super::{assert_near, stretched};
use crate::resume::{assert_same, cpu, interrupt, resume, unbroken};

/// A second body with bonds, and a third that is remeshed at other times.
const OTHERS: &str = "[[body]]\nshape.box = ['100 0 -20 mm', '130 30 30 mm']\nspacing = '10 mm'\n\
    material = { model = 'linear', young = '3 kPa', poisson = 0.2 }\nvelocity = [0.02, 0, 0]\n\
    [[body]]\nshape.box = ['200 0 10 mm', '230 30 40 mm']\nspacing = '10 mm'\n\
    material = { model = 'linear', young = '3 kPa', poisson = 0.2 }\nvelocity = [0.03, 0, 0]\n\
    method = 'remeshed-sph'\nremesh.every = 37\n";

fn model() -> Model {
    stretched(OTHERS, &["output.every=0.1", "output.fields=['strain']"])
}

#[test]
fn a_run_resumes_to_the_same_bits() {
    let (whole, broken) = (unbroken(model()), tempdir().unwrap());
    let steps = Summary::read(whole.path()).unwrap().steps;
    let stops = [1, steps / 3, steps - 70].map(|at| interrupt(broken.path(), model(), at, cpu()));
    assert_eq!(resume(broken.path(), model()).unwrap(), Some(stops[2]));
    assert_same(&broken, &whole);
}

#[test]
fn frames_hold_the_particles_of_their_time_and_can_be_read_at_the_first() {
    let folder = unbroken(model());
    assert!(folder.path().join("report.html").exists());
    let run = Reader::open(folder.path()).unwrap();
    let (first, last) = (run.particles(), run.times().len() - 1);
    let fields = ["mass", BODY_INDEX, "strain_zz"].map(|name| run.field(name).unwrap());
    let stored = run.stored_frame(last, &fields).unwrap();
    assert_eq!((last, stored.positions().len() as u64), (5, run.summary().unwrap().particles));
    assert!(stored.positions().len() > first.positions.len());
    for (body, (_, ids)) in first.bodies.iter().enumerate() {
        let rows = stored.fields()[0].iter().zip(&stored.fields()[1]);
        let mass = rows.filter(|row| *row.1 == body as f32).map(|row| f64::from(*row.0)).sum();
        assert_near(mass, first.masses[ids.clone()].iter().sum(), 1e-6);
    }

    // Each anchor may act half a spacing off, in a length of eight.
    let frame = run.frame(last, &fields).unwrap();
    for id in first.bodies[0].1.clone().filter(|&id| (0.02..0.06).contains(&first.positions[id].z))
    {
        let wanted = first.positions[id] * DVec3::new(1.0, 1.0, 1.4);
        assert!(frame.positions()[id].distance(wanted) < 1e-3, "{id}");
        assert_near(frame.fields()[2][id].into(), (1.4 * 1.4 - 1.0) / 2.0, 0.1);
    }
    for id in first.bodies[2].1.clone() {
        let wanted = first.positions[id] + DVec3::X * 0.015;
        assert!(frame.positions()[id].distance(wanted) < 1e-6, "{id}");
    }

    let (out, selection) =
        (tempdir().unwrap(), Selection::all(&run).unwrap().frames([last]).unwrap());
    let to = |name: &str| Destination::new(out.path().join(name), false).unwrap();
    export::csv(&selection, &to("last.csv")).unwrap();
    export::vtk(&selection, true, &to("vtk")).unwrap();
    let text = |name: &str| std::fs::read_to_string(out.path().join(name)).unwrap();
    let count = stored.positions().len();
    assert_eq!(text("last.csv").lines().count(), 1 + count);
    assert!(text("vtk/particles_000005.vtu").contains(&format!("NumberOfPoints=\"{count}\"")));
}
