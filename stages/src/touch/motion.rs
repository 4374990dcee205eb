//! How a tool moves: along its script, or toward the pose that a program asked for.

use glam::{DQuat, DVec3, Mat3, Vec3};
use sinew_engine::{
    Body, BodyField, BodyKernel, Field, Lanes, Matrix, Real, Signal, Vector, kernel,
};

use super::shape::Pose;
use super::tool::Script;

/// What one tool keeps in each body that it touches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fields {
    /// A [`Packed`] pose. Its flags: whether the tool is there, and its jaws.
    pub pose: BodyField<Mat3>,
    /// A [`Packed`] goal. Its flags: the seconds left to reach it, which are negative while the
    /// script leads, and whether to grasp.
    pub goal: BodyField<Mat3>,
    pub frame: BodyField<Mat3>,
    pub force: BodyField<Vec3>,
    pub torque: BodyField<Vec3>,
    /// The sum of the springs that act.
    pub stiffness: BodyField,
    /// Zero in the particles that it cannot touch for the next few steps.
    pub near: Field,
    /// The force of a particle's springs in the last step, or -1 if it is grasped.
    pub load: Field,
    /// The point that a particle's grip sticks to, in the tool's own frame.
    pub stuck: Field<Vec3>,
}

/// The jaws in the one step in which they close. They are 0 while open, and one more afterwards.
pub(super) const CLOSING: f64 = 1.0;

impl Fields {
    pub fn new(number: usize) -> Self {
        let name = |what: &str| format!("tool{number}:{what}");
        Self {
            pose: BodyField::named(&name("pose"), "1").starting_at(0.0),
            goal: BodyField::named(&name("goal"), "1").starting_at(0.0),
            frame: BodyField::named(&name("frame"), "1").starting_at(0.0),
            force: BodyField::named(&name("force"), "N").starting_at(0.0),
            torque: BodyField::named(&name("torque"), "N m").starting_at(0.0),
            stiffness: BodyField::named(&name("stiffness"), "N/m").starting_at(0.0),
            near: Field::named(&name("near"), "1").starting_at(1.0),
            load: Field::named(&name("load"), "N").starting_at(0.0),
            stuck: Field::named(&name("stuck"), "m").starting_at(0.0),
        }
    }
}

/// A pose and two flags in one field, so that a program moves a tool with one transfer. By columns:
/// the position from the body's origin; the quaternion's vector; and its scalar with the flags.
#[derive(Clone, Copy)]
pub(super) struct Packed(pub Pose, pub [f64; 2]);

impl Packed {
    pub fn read(matrix: Mat3, origin: DVec3) -> Self {
        let [position, vector, rest] = [0, 1, 2].map(|column| matrix.col(column).as_dvec3());
        let rotation = DQuat::from_vec4(vector.extend(rest.x)).normalize();
        Self(Pose { position: origin + position, rotation }, [rest.y, rest.z])
    }

    pub fn matrix(self, origin: DVec3) -> Mat3 {
        let Self(Pose { position, rotation }, [first, second]) = self;
        let rest = DVec3::new(rotation.w, first, second);
        glam::DMat3::from_cols(position - origin, rotation.xyz(), rest).as_mat3()
    }
}

/// Brings a tool's pose up to date in one body.
pub(super) struct Advance {
    fields: Fields,
    /// The nine numbers of the script's packed pose, with whether to grasp for the jaws.
    script: Option<[Signal; 9]>,
}

impl Advance {
    pub fn new(fields: Fields, script: Option<&Script>, origin: DVec3) -> Self {
        let signals = |script: &Script| {
            std::array::from_fn(|n| {
                let script = script.clone();
                Signal::new(move |time, _| {
                    let (pose, grasps) = script.at(time);
                    Packed(pose, [1.0, grasps.into()]).matrix(origin).to_cols_array()[n].into()
                })
            })
        };
        Self { fields, script: script.map(signals) }
    }
}

#[kernel]
impl BodyKernel for Advance {
    fn run<L: Lanes>(&self, body: &mut Body<L>) {
        let (old, mut goal) = (body.get(self.fields.pose), body.get(self.fields.goal));
        let (left, step) = (goal.z.y, body.time_step());
        let mut pose = (goal - old).mul_add(step / left.max(step), old);
        (pose.z.y, pose.z.z) = (old.z.y, goal.z.z);
        if let Some(signals) = &self.script {
            let [a, b, c, d, e, f, g, h, i] = signals.each_ref().map(|signal| body.signal(signal));
            let (x, y, z) = (Vector::new(a, b, c), Vector::new(d, e, f), Vector::new(g, h, i));
            pose = left.lt(0.0).select(Matrix { x, y, z }, pose);
        }
        let scale = 1.0 / (pose.y.length_squared() + pose.z.x.squared()).sqrt();
        let (vector, scalar) = (pose.y * scale, pose.z.x * scale);
        let jaws = pose.z.z.gt(0.5).select((old.z.z + 1.0).min(CLOSING + 1.0), Real::new(0.0));
        (pose.y, pose.z.x, pose.z.z) = (vector, scalar, jaws);
        goal.z.y = left.lt(0.0).select(left, (left - step).max(0.0));
        let turn = |axis: DVec3| {
            let twice = vector.cross(Vector::constant(axis)) * 2.0;
            Vector::constant(axis) + twice * scalar + vector.cross(twice)
        };
        body.set(self.fields.pose, pose);
        body.set(self.fields.goal, goal);
        body.set(
            self.fields.frame,
            Matrix { x: turn(DVec3::X), y: turn(DVec3::Y), z: turn(DVec3::Z) },
        );
    }
}
