//! The time in which a reduced model answers, from finding the place on.
//!
//! `SINEW_MODEL` names a model file. Without it, the `liver` example is reduced first.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use sinew::prelude::*;
use sinew::reduced::{Reduce, ReducedModel};

fn respond(criterion: &mut Criterion) {
    let model = match std::env::var_os("SINEW_MODEL") {
        Some(path) => ReducedModel::open(path),
        None => Reduce::new().checks(0).build(&Scene::example("liver").unwrap()),
    };
    let model = model.unwrap();
    println!("{} vertices, {} modes", model.vertices().len(), model.modes());
    // Each question is at another place, between the nodes, and presses with 0.7 of the largest force.
    let question = |triangle: &[u32; 3]| {
        let point = triangle.iter().map(|&v| model.vertices()[v as usize]).sum::<DVec3>() / 3.0;
        let contact = model.contact(point).ok()?;
        let force = -0.7 * model.max_force() * contact.normal();
        Some((point, force, contact.displacement(force).ok()?))
    };
    let questions: Vec<_> = model.triangles().iter().filter_map(question).collect();
    let mut questions = questions.iter().cycle().step_by(101);
    let mut next = || {
        let &(point, force, dent) = black_box(questions.next().unwrap());
        (model.contact(point).unwrap(), force, dent)
    };

    let mut moved = vec![Vec3::ZERO; model.vertices().len()];
    let mut group = criterion.benchmark_group("respond");
    group.bench_function("displacement at the contact", |bencher| {
        bencher.iter(|| {
            let (contact, force, _) = next();
            contact.displacement(force)
        });
    });
    group.bench_function("force at the contact", |bencher| {
        bencher.iter(|| {
            let (contact, _, dent) = next();
            contact.force(dent)
        });
    });
    group.bench_function("force along the normal", |bencher| {
        bencher.iter(|| {
            let (contact, _, dent) = next();
            contact.force_along(contact.normal(), dent.dot(contact.normal()))
        });
    });
    group.bench_function("whole surface", |bencher| {
        bencher.iter(|| {
            let (contact, force, _) = next();
            contact.deform(force, black_box(&mut moved))
        });
    });
}

criterion_group!(benches, respond);
criterion_main!(benches);
