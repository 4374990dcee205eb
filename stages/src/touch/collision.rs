//! The force between two bodies.

use glam::Vec3;
use sinew_engine::{
    BodyField, DISPLACEMENT, Field, Graph, Kernel, Lanes, Neighbour, Particle, Particles, Real,
    Search, Stage, Vector, kernel,
};

use super::contact::{DAMPING, deformation, firmness, push};
use super::face::{self, Face, RANGE};
use super::skin::{GRIP, Skin};
use crate::fields::{MASS, VELOCITY};

/// Bodies of one group pass through each other.
const GROUP: Field = Field::new("collision:group", "1");
/// A [`Face`]'s size, area and spring.
const BEARING: Field<Vec3> = Field::new("collision:bearing", "1");
const UNCUT_BEARING: Field<Vec3> = Field::new("collision:uncut_bearing", "1");
const BULGE: Field = Field::new("collision:bulge", "m");
const REST_NORMAL: Field<Vec3> = Field::new("collision:rest_normal", "1");
const NORMAL: Field<Vec3> = Field::new("collision:normal", "1");
const ARM: Field<Vec3> = Field::new("collision:arm", "m");
/// The displacement of the face in the step before.
const MOVED: Field<Vec3> = Field::new("collision:moved", "m").starting_at(0.0);
/// How far the face has moved along what it sticks to.
const SHEAR: Field<Vec3> = Field::new("collision:shear", "m").starting_at(0.0);
/// Half of that, as neighbours see it. The spring between two faces is stretched by the difference.
const HELD: Field<Vec3> = Field::new("collision:held", "m");
/// The face's last move.
const MOVE: Field<Vec3> = Field::new("collision:move", "m");
const TOTAL: BodyField<Vec3> = BodyField::new("collision:force", "N").starting_at(0.0);

/// The skin of the neighbour lists, in spacings.
const LIST_SKIN: f64 = 0.25;

/// The stages with which bodies collide.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Collisions {
    /// `collision-search`, which goes early in a step. No other stage may search these bodies.
    pub search: Stage,
    /// `collisions`, which goes just before `elastic-force`. What it finds acts on solids through
    /// [`add_to_force`](super::add_to_force).
    pub contact: Stage,
    /// `collision-kick`, which pushes [rigid](Skin::rigid) bodies just before their anchors.
    pub kick: Stage,
    /// Pairs of skins, by position, that start inside each other and so do not collide. If that
    /// leaves none that do, the stages are [empty](Stage::is_empty).
    pub overlapping: Vec<[usize; 2]>,
}

impl Collisions {
    /// The largest ratio of two bodies' spacings, beyond which a particle has too many neighbours.
    pub const MOST_RATIO: f64 = 3.0;

    /// Lets solid and rigid skins collide, with Coulomb's coefficient of `friction`. Where two overlap
    /// a little at rest, their surfaces are set back so that they start without force.
    pub fn new(skins: &[&Skin], friction: f64, particles: &mut Particles) -> Self {
        let spacing = skins.iter().map(|skin| skin.spacing).fold(0.0, f64::max);
        let start = face::part(skins, RANGE * spacing, particles);
        let empty = |name| Stage::group(name, Graph::new());
        let mut made = Self {
            search: empty("collision-search"),
            contact: empty("collisions"),
            kick: empty("collision-kick"),
            overlapping: start.overlapping,
        };
        if start.groups.iter().all(|&group| group == start.groups[0]) {
            return made;
        }
        for ((skin, faces), group) in skins.iter().zip(start.faces).zip(start.groups) {
            let (body, faces) = (skin.body, faces.iter());
            let bearing = |face: &Face<f64>| face.bearing.value().as_vec3();
            particles.fill(body, GROUP, group as f32);
            particles.set(body, UNCUT_BEARING, faces.clone().map(bearing));
            particles.set(body, BULGE, faces.clone().map(|face| face.bulge.value() as f32));
            particles.set(body, REST_NORMAL, faces.map(|face| face.normal.value().as_vec3()));
            if !skin.is_solid {
                let mass = particles.get(body, MASS).into_iter().flatten().map(f64::from).sum();
                made.kick = made.kick.and(Stage::new("", Recoil { mass }).on([body]));
            }
        }
        let search = Search::new(RANGE * spacing).skin(LIST_SKIN * spacing);
        made.search = made.search.and(Stage::search("", search).on(skins.iter().map(|s| s.body)));
        let kinds = [true, false].map(|is_solid| {
            let bodies = skins.iter().filter(|skin| skin.is_solid == is_solid);
            (is_solid, bodies.map(|skin| skin.body).collect::<Vec<_>>())
        });
        let kinds = kinds.iter().filter(|(_, bodies)| !bodies.is_empty()).cloned();
        let expose = kinds.clone().map(|(is_solid, on)| Stage::new("", Expose { is_solid }).on(on));
        let collide =
            kinds.map(|(is_solid, on)| Stage::new("", Collide { friction, is_solid }).on(on));
        made.contact = expose.chain(collide).fold(made.contact, Stage::and);
        made
    }
}

/// Tells the neighbours where a particle's face is now.
struct Expose {
    is_solid: bool,
}

#[kernel]
impl Kernel for Expose {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let (gradient, grip, normal) =
            (deformation(p, self.is_solid), p.get(GRIP), p.get(REST_NORMAL));
        let arm = gradient * grip;
        let moved = p.get(DISPLACEMENT) + (arm - grip);
        p.set(ARM, arm);
        p.set(BEARING, p.get(UNCUT_BEARING) * Vector::new(1.0, 1.0, firmness(p, self.is_solid)));
        p.set(NORMAL, (gradient.cofactor() * normal).normalize_or_zero() * normal.length());
        p.set(HELD, p.get(SHEAR) * 0.5);
        p.set(MOVE, moved - p.get(MOVED));
        p.set(MOVED, moved);
    }
}

/// ```text
/// f_i = -sum_j k_ij (depth_ij+ n_ij + s_ij)        |s_ij| <= mu depth_ij
/// ```
///
/// The sum is over the faces of other bodies, and `s` is the stretch of a spring along the surface,
/// which slips at Coulomb's limit. Each term changes sign with the pair, so momentum is conserved.
struct Collide {
    friction: f64,
    is_solid: bool,
}

/// The force on a particle, and its springs with their sums of slip and of depth.
type Sums<L> = (Vector<L>, Real<L>, Vector<L>, Real<L>);

#[kernel]
impl Collide {
    fn add<L: Lanes>(&self, sums: Sums<L>, p: &Particle<L>, q: &Neighbour<L>) -> Sums<L> {
        let (arm, normal, bulge) = (p.get(ARM), p.get(NORMAL), p.get(BULGE));
        let own = Face { arm, normal, bulge, bearing: p.get(BEARING) };
        let (arm, normal, bulge) = (q.get(ARM), q.get(NORMAL), q.get(BULGE));
        let other = Face { arm, normal, bulge, bearing: q.get(BEARING) };
        let (normal, depth, spring) = own.meet(other, q.offset());
        spring.gt(0.0).then_or(sums, || {
            let (moved, held) = (p.get(MOVE) - q.get(MOVE), p.get(HELD) - q.get(HELD));
            let approach = moved.dot(normal);
            let (load, slip) =
                (approach.mul_add(DAMPING, depth).max(0.0), moved - normal * approach);
            let stretch = at_most(slip + held - normal * held.dot(normal), load * self.friction);
            let force = normal.mul_add(load, stretch).mul_add(-spring, sums.0);
            (force, sums.1 + spring, slip.mul_add(spring, sums.2), depth.mul_add(spring, sums.3))
        })
    }
}

#[kernel]
fn at_most<L: Lanes>(vector: Vector<L>, length: Real<L>) -> Vector<L> {
    vector * (length / vector.length().max(1e-18)).min(1.0)
}

#[kernel]
impl Kernel for Collide {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let group = p.get(GROUP);
        let (force, springs, slip, depth) = p.fold_neighbours(|sums: Sums<L>, q| {
            q.weight((q.get(GROUP) - group).abs()).gt(0.5).then_or(sums, || self.add(sums, p, q))
        });
        // Twice the mean limit lets the deeper pairs reach their own.
        let share = 1.0 / springs.max(1e-18);
        let shear = slip.mul_add(share, p.get(SHEAR));
        p.set(SHEAR, at_most(shear, depth * share * (2.0 * self.friction)));
        if !self.is_solid {
            return p.sum_into(TOTAL, force);
        }
        springs.gt(0.0).then(|| {
            push(p, force, force.outer(p.get(GRIP)), true);
            springs
        });
    }
}

/// A rigid body moves as one, and does not turn.
struct Recoil {
    mass: f64,
}

#[kernel]
impl Kernel for Recoil {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set(VELOCITY, p.body(TOTAL).mul_add(p.time_step() / self.mass, p.get(VELOCITY)));
    }
}
