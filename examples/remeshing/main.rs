//! Two cases of Hieber, Walther and Koumoutsakos (2004), with `RungeKutta` and `Remesh` in graphs
//! of their own: a sphere that a flow draws out, and a fluid that meets a solid on a line.
//!
//! Give a folder as the argument to keep the sphere's frames.

mod finite_differences;
mod fluid_solid;
mod sphere;

fn main() -> Result<(), sinew::Error> {
    sphere::run(std::env::args().nth(1))?;
    fluid_solid::run()
}

#[test]
fn the_remeshed_sphere_stays_whole() {
    sphere::run(None).unwrap();
}

#[test]
fn fluid_and_solid_agree_with_finite_differences() {
    fluid_solid::run().unwrap();
}
