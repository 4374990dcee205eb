//! Anchors: the particles that they carry, and where free material touches them.

use std::collections::HashMap;
use std::ops::Range;

use glam::{BVec3, DMat3, DVec3, Mat3, Vec3};
use sinew_engine::{
    BodyField, BodyId, DISPLACEMENT, Field, Kernel, Lanes, Mask, Particle, Particles, Real, Signal,
    Vector, kernel,
};

use super::FORCE;
use super::guide::Guides;
use crate::fields::VELOCITY;
use crate::stencil::Stencil;

/// For each axis, the number of the anchor that carries the particle, from 1, or else 0.
pub const CARRIER: Field<Vec3> = Field::new("solid:carrier", "1");
/// One where an anchor carries or touches the particle.
pub(super) const ANCHORED: Field = Field::new("solid:anchored", "1");

/// k = `PENALTY` mu area / size. The lifting carries the stress, and this only stops the gap from
/// turning into a zigzag, so it is as stiff as half a cell of material in shear.
const PENALTY: f64 = 2.0;

/// The patch where one free particle's material meets an anchor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    /// The particle, by its index in the body.
    pub particle: usize,
    /// From the particle to the centroid of the patch, in m.
    pub offset: DVec3,
    /// The integral over the patch of the normal that points into the anchor, in m^2.
    pub area_vector: DVec3,
    /// The area of the patch, in m^2.
    pub area: f64,
}

/// Something that holds a [`Solid`](super::Solid), or moves it.
#[derive(Clone, Debug)]
pub struct Anchor {
    reaction: BodyField<Vec3>,
    pub(super) carried: Vec<usize>,
    pub(super) contacts: Vec<Contact>,
    pub(super) axes: BVec3,
    pub(super) path: Option<[Signal; 3]>,
}

impl Anchor {
    /// An anchor that prescribes the motion of the `carried` particles and at the `contacts`.
    /// [`SolidStages::reactions`](super::SolidStages::reactions) puts the force that it exerts on the body in `reaction`.
    pub fn new(reaction: BodyField<Vec3>, carried: Vec<usize>, contacts: Vec<Contact>) -> Self {
        Self { reaction, carried, contacts, axes: BVec3::TRUE, path: None }
    }

    /// Holds along some axes only.
    pub fn along(self, axes: BVec3) -> Self {
        Self { axes, ..self }
    }

    /// Moves it: `path` gives the displacement in metres at a time in seconds.
    pub fn moving(self, path: impl Fn(f64) -> DVec3 + Clone + Send + Sync + 'static) -> Self {
        let signal = |axis: usize| {
            let path = path.clone();
            Signal::new(move |time, _| path(time)[axis])
        };
        Self { path: Some([0, 1, 2].map(signal)), ..self }
    }

    /// The anchor without its path, on a range of the particles that is numbered from zero.
    pub(super) fn still_in(&self, range: &Range<usize>) -> Self {
        let within = |i: usize| range.contains(&i).then(|| i - range.start);
        let contact = |c: &Contact| Some(Contact { particle: within(c.particle)?, ..*c });
        Self {
            carried: self.carried.iter().filter_map(|&i| within(i)).collect(),
            contacts: self.contacts.iter().filter_map(contact).collect(),
            path: None,
            ..*self
        }
    }
}

impl Contact {
    /// k over the modulus, for a particle of this volume.
    pub(super) fn penalty(&self, volume: f64) -> f64 {
        PENALTY * self.area / volume.cbrt()
    }
}

/// The fields of each particle's n-th contact. Most bodies need one layer.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    /// By columns: d; a / V; and the anchor's number, the penalty and the held axes as bits.
    pub geometry: Field<Mat3>,
    pub gap: Field<Vec3>,
    pub pull: Field<Vec3>,
}

/// A [`Contact`] in a kernel.
pub(super) struct Touch<L> {
    pub offset: Vector<L>,
    pub area_density: Vector<L>,
    pub penalty: Real<L>,
    pub axes: Vector<L>,
}

#[kernel]
impl Layer {
    pub fn anchor<L: Lanes>(&self, p: &Particle<L>) -> Real<L> {
        p.get(self.geometry).z.x
    }

    pub fn touches<L: Lanes>(&self, p: &Particle<L>) -> Mask<L> {
        self.anchor(p).gt(0.0)
    }

    pub fn contact<L: Lanes>(&self, p: &Particle<L>) -> Touch<L> {
        let geometry = p.get(self.geometry);
        let bits = geometry.z.z;
        let (half, quarter) = ((bits * 0.5).floor(), (bits * 0.25).floor());
        let axes = Vector::new(bits - 2.0 * half, half - 2.0 * quarter, quarter);
        Touch { offset: geometry.x, area_density: geometry.y, penalty: geometry.z.y, axes }
    }
}

/// All the anchors of a body, as kernels see them.
#[derive(Clone)]
pub(super) struct Supports {
    pub layers: Vec<Layer>,
    /// The number of each anchor that moves, and its displacement.
    paths: Vec<(f64, [Signal; 3])>,
    pub carries: bool,
    pub guides: Guides,
}

impl Supports {
    /// Writes the anchors into fields. Where several carry a particle along an axis, the first does.
    pub fn install(
        anchors: &[Anchor],
        stencil: &Stencil,
        particles: &mut Particles,
        body: BodyId,
    ) -> Self {
        let (volumes, count) = (stencil.volumes(), stencil.volumes().len());
        let (mut carrier, mut depth) = (vec![Vec3::ZERO; count], vec![0; count]);
        let mut geometries: Vec<HashMap<usize, Mat3>> = Vec::new();
        for (anchor, number) in anchors.iter().zip(1_u32..) {
            for &i in &anchor.carried {
                let vacant = carrier[i].cmpeq(Vec3::ZERO) & anchor.axes;
                carrier[i] = Vec3::select(vacant, Vec3::splat(number as f32), carrier[i]);
            }
            for contact in &anchor.contacts {
                let (i, bits) = (contact.particle, anchor.axes.bitmask().into());
                if depth[i] == geometries.len() {
                    geometries.push(HashMap::new());
                }
                let rest = DVec3::new(number.into(), contact.penalty(volumes[i]), bits);
                let geometry =
                    DMat3::from_cols(contact.offset, contact.area_vector / volumes[i], rest);
                geometries[depth[i]].insert(i, geometry.as_mat3());
                depth[i] += 1;
            }
        }
        let is_anchored = |i: usize| carrier[i] != Vec3::ZERO || depth[i] > 0;
        particles.set(body, ANCHORED, (0..count).map(|i| f32::from(is_anchored(i))));
        let carries = anchors.iter().any(|anchor| !anchor.carried.is_empty());
        if carries {
            particles.set(body, CARRIER, carrier);
        }
        let layers = geometries.into_iter().enumerate().map(|(n, values)| {
            let geometry = Field::named(&format!("contact{n}:geometry"), "1");
            particles.set(
                body,
                geometry,
                (0..count).map(|i| *values.get(&i).unwrap_or(&Mat3::ZERO)),
            );
            let gap = Field::named(&format!("contact{n}:gap"), "m").starting_at(0.0);
            let pull = Field::named(&format!("contact{n}:pull"), "N").starting_at(0.0);
            Layer { geometry, gap, pull }
        });
        let paths = anchors.iter().zip(1_u32..);
        let paths = paths.filter_map(|(anchor, n)| Some((n.into(), anchor.path.clone()?)));
        let (layers, paths) = (layers.collect(), paths.collect());
        Self { layers, paths, carries, guides: Guides::install(anchors, stencil, particles, body) }
    }

    /// The same anchors, where they are at the end of each step.
    pub fn ahead(&self) -> Self {
        let ahead = |now: Signal| Signal::new(move |time, step| now.at(time + step, step));
        let paths = self.paths.iter().map(|(number, path)| (*number, path.clone().map(ahead)));
        Self { paths: paths.collect(), ..self.clone() }
    }
}

#[kernel]
impl Supports {
    /// Runs `amend` for the particles that touch an anchor. It may run for others too. Kernels set
    /// their plain result first and amend it here, which leaves all registers to the common case.
    pub fn where_touching<L: Lanes>(
        &self,
        p: &mut Particle<L>,
        amend: impl FnOnce(&mut Particle<L>),
    ) {
        let Some(first) = self.layers.first() else { return };
        first.touches(p).then(|| {
            std::hint::cold_path();
            amend(p);
            Real::new(0.0)
        });
    }

    /// Along each axis, the displacement of the anchor with that number.
    pub fn target<L: Lanes>(&self, p: &Particle<L>, numbers: Vector<L>) -> Vector<L> {
        let mut target = Vector::zero();
        for (number, [x, y, z]) in &self.paths {
            let path = Vector::new(p.signal(x), p.signal(y), p.signal(z));
            target += matches(numbers, *number) * path;
        }
        target
    }

    /// Ones along the axes on which the particle is carried, and its displacement along them.
    pub fn carried<L: Lanes>(&self, p: &Particle<L>) -> (Vector<L>, Vector<L>) {
        if !self.carries {
            return (Vector::zero(), Vector::zero());
        }
        let carrier = p.get(CARRIER);
        (Vector::constant(DVec3::ONE) - matches(carrier, 0.0), self.target(p, carrier))
    }
}

/// One where a whole number is `wanted`, and zero elsewhere.
#[kernel]
fn matches<L: Lanes>(numbers: Vector<L>, wanted: f64) -> Vector<L> {
    let one = |number: Real<L>| (1.0 - (number - wanted).abs()).max(0.0);
    Vector::new(one(numbers.x), one(numbers.y), one(numbers.z))
}

/// Gives carried particles the velocity that keeps them with their anchors.
pub(super) struct Carry(pub Supports);

#[kernel]
impl Kernel for Carry {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        p.set_where(p.get(CARRIER).length_squared().gt(0.0), VELOCITY, |p| {
            let ((held, target), velocity) = (self.0.carried(p), p.get(VELOCITY));
            (velocity - held * velocity) + held * ((target - p.get(DISPLACEMENT)) / p.time_step())
        });
    }
}

/// An anchor's force on the body: its pull at the contacts, less the forces on what it carries.
pub(super) struct Reaction {
    supports: Supports,
    number: f64,
    sum: BodyField<Vec3>,
}

impl Reaction {
    pub fn all(anchors: &[Anchor], supports: &Supports) -> impl Iterator<Item = Self> {
        anchors.iter().zip(1_u32..).map(|(anchor, number)| Self {
            supports: supports.clone(),
            number: number.into(),
            sum: anchor.reaction,
        })
    }
}

#[kernel]
impl Kernel for Reaction {
    fn run<L: Lanes>(&self, p: &mut Particle<L>) {
        let mut force = Vector::zero();
        if self.supports.carries {
            let carrier = p.get(CARRIER);
            let is_carried = carrier.length_squared().gt(0.0);
            force = is_carried.then(|| -matches(carrier, self.number) * p.get(FORCE));
        }
        for layer in &self.supports.layers {
            let touches = (layer.anchor(p) - self.number).abs().lt(0.5);
            force = touches.then_or(force, || force + p.get(layer.pull));
        }
        p.sum_into(self.sum, force);
    }
}
