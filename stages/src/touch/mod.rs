//! Tools that press, slide over and grasp tissue, and bodies that collide.
//!
//! A body's [`Skin`] is a layer of small balls that touch its true surface from within and move
//! with the displacement `u_i + H_i d` around each particle. A ball that enters a [`Tool`] is pushed
//! out by a spring, which is as stiff as the particle's mass and the time step allow. The spring
//! stands for the tissue between the ball's centre and the surface: the ball's radius is the
//! thickness of tissue that gives as much. So contact is firm without a shorter step, and its force
//! derives from an energy. Between bodies, each particle has one face in place of its balls.

mod area;
mod clearance;
mod collision;
mod contact;
mod coupling;
mod face;
mod facets;
mod motion;
mod shape;
mod skin;
mod tool;

pub use area::{AWAKE, LocalArea, LocalAreaStages};
pub use clearance::Clearance;
pub use collision::Collisions;
pub use contact::{add_to_force, add_to_velocity};
pub use coupling::{Coupling, Screw};
pub use shape::{Pose, ToolShape, Wrench};
pub use skin::{Patch, Skin};
pub use tool::{Script, Tool, ToolSettings, ToolStages};
