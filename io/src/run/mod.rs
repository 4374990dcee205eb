//! The folder that a run writes.
//!
//! A [`Folder`] holds the lock and writes whole files. A [`Writer`] streams frames, probe rows and
//! timing rows into it from a thread of its own. Every file appears whole or not at all. A
//! [`Reader`] reads the folder back.
//!
//! ```
//! use glam::DVec3;
//! use sinew_io::run::{Column, Existing, Folder, Frame, Layout, Summary, Writer};
//!
//! # let parent = tempfile::tempdir()?;
//! let folder = Folder::open(parent.path().join("run"), Existing::Refuse)?;
//! let layout = Layout::new(vec![Column::new("potential", "V")], vec![Column::new("tip", "m")]);
//! let mut writer = Writer::start(&folder, &layout)?;
//! writer.frame(Frame::new(0, 0.0, vec![DVec3::ZERO], vec![vec![-0.085]]))?;
//! writer.probes(0.0, &[0.001])?;
//! writer.timing(0, "density", 2e-4)?;
//! writer.finish()?;
//! folder.write_summary(&Summary::default())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod atomic;
mod checkpoint;
mod cuts;
mod destination;
mod error;
mod folder;
mod footer;
mod ledger;
mod particles;
mod reader;
mod replaced;
mod rest;
mod rows;
mod scan;
mod summary;
mod sweep;
mod table;
pub(crate) mod trajectory;
mod worker;
mod writer;

pub use checkpoint::{Checkpoint, fingerprint};
pub use cuts::Cuts;
pub use destination::Destination;
pub use error::Error;
pub use folder::{Existing, Folder};
pub use particles::{BodyParticles, write_particles};
pub use reader::{Logged, Probes, Reader, RestParticles};
pub use replaced::BODY_INDEX;
pub use rest::Region;
pub use summary::{ProbeSummary, ProbeValue, StageSummary, Status, Summary};
pub use sweep::{Sweep, Varied};
pub use table::Column;
pub use trajectory::Frame;
pub use worker::Mark;
pub use writer::{Layout, Writer, WriterTimes};

/// The version of the run folder's format, which each table and the summary carry.
pub const FORMAT_VERSION: u32 = 1;
