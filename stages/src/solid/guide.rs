//! Material that an anchor holds along some axes only.
//!
//! Along a held axis the displacement has a kink at the anchor's boundary, which a gradient across
//! it would blur. So each component has a stencil of its own, without the particles that are held
//! along it, and meets the anchor at the same contacts as a clamp does.

use glam::{BVec3, DVec3};
use sinew_engine::{
    BodyId, Bond, Field, Lanes, Matrix, Particle, Particles, Symmetric, Vector, kernel,
};

use super::ELASTIC_INVERSE_MOMENT;
use super::anchor::Anchor;
use crate::stencil::Stencil;

/// One along the axes on which the particle is free, and zero along the others.
pub(super) const FREE: Field<glam::Vec3> = Field::new("solid:free_axes", "1");
/// For each axis, what leaving out the held particles adds to the inverse moment.
pub(super) const CORRECTIONS: [Field<Symmetric>; 3] = [
    Field::new("solid:guide_x", "1/m^2"),
    Field::new("solid:guide_y", "1/m^2"),
    Field::new("solid:guide_z", "1/m^2"),
];

/// Whether a body has such material. If not, every method leaves its argument as it is.
#[derive(Clone, Copy)]
pub(super) struct Guides(bool);

impl Guides {
    pub fn install(
        anchors: &[Anchor],
        stencil: &Stencil,
        particles: &mut Particles,
        body: BodyId,
    ) -> Self {
        let volumes = stencil.volumes();
        let mut held = vec![BVec3::FALSE; volumes.len()];
        for anchor in anchors.iter().filter(|anchor| !anchor.contacts.is_empty()) {
            let kept = anchor.carried.iter().filter(|&&i| volumes[i] > 0.0);
            kept.for_each(|&i| held[i] |= anchor.axes);
        }
        if !held.iter().any(|axes| axes.any()) {
            return Self(false);
        }
        particles.set(body, FREE, held.iter().map(|&axes| DVec3::from(!axes).as_vec3()));
        for (axis, field) in CORRECTIONS.into_iter().enumerate() {
            let free = |(&volume, axes): (&f64, &BVec3)| if axes.test(axis) { 0.0 } else { volume };
            let own = stencil
                .clone()
                .with_volumes(&volumes.iter().zip(&held).map(free).collect::<Vec<_>>());
            let change =
                |i| Symmetric((own.inverse_moment(i) - stencil.inverse_moment(i)).as_mat3());
            particles.set(body, field, (0..volumes.len()).map(change));
        }
        Self(true)
    }
}

#[kernel]
impl Guides {
    pub fn any(self) -> bool {
        self.0
    }

    /// Compiles `work` once for each answer of [`any`](Self::any), so that its loops do not ask.
    pub fn known<T>(self, work: impl FnOnce(Self) -> T) -> T {
        if self.0 { work(Self(true)) } else { work(Self(false)) }
    }

    /// The components along which the particle is free.
    pub fn own<L: Lanes>(self, p: &Particle<L>, vector: Vector<L>) -> Vector<L> {
        if self.0 { vector * p.get(FREE) } else { vector }
    }

    /// The rows along which the particle is free.
    pub fn rows<L: Lanes>(self, p: &Particle<L>, m: Matrix<L>) -> Matrix<L> {
        Matrix { x: self.own(p, m.x), y: self.own(p, m.y), z: self.own(p, m.z) }
    }

    /// The components along which the bond's other end is free.
    pub fn other<L: Lanes>(self, bond: &Bond<L>, vector: Vector<L>) -> Vector<L> {
        if self.0 { vector * bond.get(FREE) } else { vector }
    }

    /// Each row times the inverse moment of its axis.
    pub fn per_moment<L: Lanes>(self, p: &Particle<L>, matrix: Matrix<L>) -> Matrix<L> {
        let common = matrix * p.get(ELASTIC_INVERSE_MOMENT);
        if !self.0 {
            return common;
        }
        let (rows, [x, y, z]) = (matrix.transpose(), CORRECTIONS);
        let change = Matrix { x: p.get(x) * rows.x, y: p.get(y) * rows.y, z: p.get(z) * rows.z };
        self.rows(p, common + change.transpose())
    }
}
