//! What a graph compiles to, and each mistake that it can have.

use glam::{DVec3, Mat3};
use sinew_engine::scheduler::Barrier;
use sinew_engine::*;

use crate::support::*;

const ABSENT: Field = Field::new("absent", "1");
const A_IN_METRES: Field = Field::new("a", "m");
const TOTAL: BodyField = BodyField::new("total", "1");

particle_kernel!(Update, |p| p.set(ABSENT, p.get(ABSENT) + 1.0));
particle_kernel!(Smooth, |p| p.set(B, p.sum_neighbours(|q| q.get(A))));
particle_kernel!(Race, |p| p.set(A, p.sum_neighbours(|q| q.get(A))));
particle_kernel!(Bonded, |p| p.set(B, p.sum_bonds(|q| q.get(A))));
particle_kernel!(Clash, |p| p.set(A_IN_METRES, Real::new(1.0)));
particle_kernel!(Shift, |p| p.set(REST, Vector::zero()));
particle_kernel!(Total, |p| p.sum_into(TOTAL, p.get(B)));
particle_kernel!(Both, |p| {
    p.sum_into(TOTAL, p.get(A));
    p.max_into(TOTAL, p.get(A));
});
particle_kernel!(TooMany, |p| {
    for name in ["0", "1", "2", "3", "4", "5", "6", "7"] {
        p.sum_into(BodyField::<Mat3>::named(name, "1"), Matrix::identity());
    }
});

fn search(radius: f64) -> Stage {
    Stage::search("search", Search::new(radius))
}

#[track_caller]
fn assert_says(error: Error, words: &[&str]) {
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn each_mistake_names_its_stage_and_field() {
    let (particles, foreign) = (rows([4]).0, rows([1, 1]).1[1]);
    let total = || Stage::new("s", Total).repeat_until(TOTAL, 2);
    let nested = Stage::group("outer", Graph::new().then(total())).repeat_until(TOTAL, 2);
    let cases: [(Vec<Stage>, &[&str]); 16] = [
        (vec![Stage::new("s", Update)], &["`s`", "`absent`", "nothing provides"]),
        (vec![Stage::new("s", Smooth), search(1.0)], &["`s`", "`body 0`", "Stage::search"]),
        (vec![Stage::new("s", Bonded)], &["`s`", "`body 0`", "bond it"]),
        (vec![search(1.0), Stage::new("s", Race)], &["`s`", "`a`", "second field"]),
        (vec![increment(), Stage::new("s", Clash)], &["`s`", "`a`", "declared twice"]),
        (vec![increment(), increment()], &["two stages", "`increment`"]),
        (vec![increment().substeps(0)], &["`increment`", "count of zero"]),
        (vec![increment().every(0)], &["`increment`", "count of zero"]),
        (vec![increment().on([foreign])], &["`increment`", "other particles"]),
        (vec![increment().repeat_until(TOTAL, 3)], &["`increment`", "`total`", "write that"]),
        (vec![nested], &["`s`", "nests"]),
        (vec![search(-1.0)], &["`search`", "positive radius"]),
        (vec![search(1.0), search(2.0).named("s")], &["`s`", "one set of lists"]),
        (vec![Stage::new("s", Shift)], &["`s`", "`rest`"]),
        (vec![Stage::new("s", Both)], &["`s`", "`total`", "two ways"]),
        (vec![Stage::new("s", TooMany)], &["`s`", "64 numbers"]),
    ];
    for (stages, words) in cases {
        assert_says(Graph::from_iter(stages).compile(&particles).unwrap_err(), words);
    }
}

#[test]
fn unsound_particles_are_refused() {
    let refuses = |change: fn(&mut Particles, BodyId), words: &[&str]| {
        let (mut particles, [body]) = rows([4]);
        change(&mut particles, body);
        assert_says(Graph::new().compile(&particles).unwrap_err(), words);
    };
    refuses(|p, _| *p = Particles::new(), &["no body"]);
    refuses(|p, _| _ = p.add_body("void", &[]), &["`void`", "needs particles"]);
    refuses(|p, _| _ = p.add_body("lost", &[DVec3::NAN]), &["`lost`", "finite"]);
    refuses(|p, body| p.set(body, A, [1.0]), &["`a`", "4 values", "not 1"]);
    refuses(|p, body| p.bond(body, Bonds::default()), &["`body 0`", "list of bonds"]);
}

#[test]
fn unknown_names_get_a_suggestion() {
    let mut graph = Graph::new().then(increment());
    assert_says(graph.remove("incremnt").unwrap_err(), &["did you mean `increment`"]);
    let mut simulation = Simulation::new(rows([1]).0, &graph, 1.0, Cpu::new()).unwrap();
    assert_says(simulation.field("displacment").unwrap_err(), &["did you mean `displacement`"]);
    assert_says(simulation.set_time_step(0.0).unwrap_err(), &["positive"]);
}

#[test]
fn barriers_follow_from_reads_and_writes() {
    let graph = Graph::new()
        .then(search(1.5))
        .then(increment())
        .then(increment().named("again"))
        .then(Stage::new("smooth", Smooth))
        .then(motion())
        .then(Stage::new("total", Total));
    let plan = graph.compile(&rows([4]).0).unwrap();
    let (all, particle, none) = (Barrier::All, Barrier::Particle, Barrier::None);
    // The search has two passes, and its first overwrites positions that `smooth` read from others.
    assert_eq!(plan.barriers(), [all, all, none, particle, all, none, particle]);
}

#[test]
fn a_stage_shows_its_wgsl() {
    let graph = Graph::from_iter([search(1.5), increment(), Stage::host("host", |_| Ok(()))]);
    let plan = graph.compile(&rows([4]).0).unwrap();
    assert!(plan.wgsl("increment").unwrap().contains("var<storage, read_write> f0_a: array<f32>"));
    // A kernel, the end of its reduction, and five steps of a rebuild.
    assert_eq!(plan.wgsl("search").unwrap().matches("@compute").count(), 7);
    assert_says(plan.wgsl("host").unwrap_err(), &["`host`", "no WGSL"]);
    assert_says(plan.wgsl("serch").unwrap_err(), &["did you mean `search`"]);
}
