//! What a tool looks like, where it is, and what it exerts.

use glam::{DQuat, DVec3};
use sinew_engine::{Lanes, Real, Vector, kernel};

/// The shape of a tool around its position, before any rotation. Lengths are in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ToolShape {
    /// A ball.
    Sphere {
        /// Its radius.
        radius: f64,
    },
    /// All points within a radius of the line from `-end` to `end`.
    Capsule {
        /// That radius.
        radius: f64,
        /// The centre of one of its two caps.
        end: DVec3,
    },
    /// All that lies behind a plane.
    Plane {
        /// The unit normal, which points toward the tissue.
        normal: DVec3,
    },
}

impl ToolShape {
    /// The distance from a point to the tool at a pose, which is negative inside it.
    pub fn distance(&self, pose: Pose, point: DVec3) -> f64 {
        let direction = Vector::<f64>::constant(pose.rotation * self.direction());
        self.nearest(Vector::constant(point - pose.position), direction).0.value()
    }

    /// The distance from the tool's position to its furthest point. A plane has none.
    pub fn reach(&self) -> Option<f64> {
        match *self {
            Self::Sphere { radius } => Some(radius),
            Self::Capsule { radius, end } => Some(radius + end.length()),
            Self::Plane { .. } => None,
        }
    }

    /// The unit vector along a capsule, or a plane's normal.
    pub(super) fn direction(&self) -> DVec3 {
        match *self {
            Self::Sphere { .. } => DVec3::ZERO,
            Self::Capsule { end, .. } => end.normalize_or_zero(),
            Self::Plane { normal } => normal.normalize_or_zero(),
        }
    }
}

#[kernel]
impl ToolShape {
    /// The distance to a point that is given from the tool's position, and the tool's normal there.
    pub(super) fn nearest<L: Lanes>(
        &self,
        point: Vector<L>,
        direction: Vector<L>,
    ) -> (Real<L>, Vector<L>) {
        let (outward, radius) = match *self {
            Self::Plane { .. } => return (point.dot(direction), direction),
            Self::Sphere { radius } => (point, radius),
            Self::Capsule { radius, end } => {
                let half = Vector::<L>::constant(end).length();
                (point - direction * point.dot(direction).clamp(-half, half), radius)
            }
        };
        let length = outward.length();
        (length - radius, outward / length.max(1e-12))
    }
}

/// Where a tool is, and how it is turned.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// The centre of a sphere or capsule, or a point of a plane, in metres.
    pub position: DVec3,
    /// The rotation about that point.
    pub rotation: DQuat,
}

impl Pose {
    /// Whether it is finite in `f32` too, and its rotation is one.
    pub fn is_valid(&self) -> bool {
        self.position.abs().cmplt(DVec3::splat(1e9)).all()
            && (self.rotation.length() - 1.0).abs() < 1e-2
    }
}

impl From<DVec3> for Pose {
    fn from(position: DVec3) -> Self {
        Self { position, rotation: DQuat::IDENTITY }
    }
}

/// A force, and a torque about a tool's position.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wrench {
    /// In N.
    pub force: DVec3,
    /// In N m.
    pub torque: DVec3,
}
