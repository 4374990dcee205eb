//! The arguments that several commands share.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use sinew::{Cpu, Model, Scene, Scheduler};

use crate::{Result, tell};

#[derive(Args)]
pub struct SceneArguments {
    /// A scene file, or the name of a built-in example
    pub scene: PathBuf,
    /// Change a key of the scene, as in body.0.particles=5000 or 'run.duration=50 ms'
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl SceneArguments {
    /// A bare word is an example's name unless there is such a file.
    pub fn scene(&self) -> Result<Scene> {
        let bare = self.scene.extension().is_none() && self.scene.components().count() == 1;
        match self.scene.to_str() {
            Some(name) if bare && !self.scene.is_file() => Scene::example_with(name, &self.set),
            _ => Scene::load_with(&self.scene, &self.set),
        }
    }

    /// Builds the model, and shows its warnings.
    pub fn model(&self) -> Result<Model> {
        let model = Model::new(&self.scene()?)?;
        model.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        Ok(model)
    }

    /// A folder for output that is not there yet: `runs/NAME`, `runs/NAME-2` and so on.
    pub fn free_folder(&self, suffix: &str) -> PathBuf {
        let name = self.scene.file_stem().unwrap_or("run".as_ref()).to_string_lossy();
        let numbered = (2_u64..).map(|number| format!("{name}{suffix}-{number}"));
        let folders = [format!("{name}{suffix}")].into_iter().chain(numbered);
        folders
            .map(|name| PathBuf::from("runs").join(name))
            .find(|path| !path.exists())
            .unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Choice {
    /// A real GPU if there is one, and the CPU otherwise
    Auto,
    /// SIMD threads
    Cpu,
    /// The best Vulkan device, which may be a software driver
    Vulkan,
}

#[derive(Args)]
pub struct DeviceArguments {
    /// What to run on
    #[arg(long, value_enum, default_value = "auto")]
    pub scheduler: Choice,
    /// The CPU scheduler's threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
}

impl DeviceArguments {
    pub fn scheduler(&self) -> Result<Box<dyn Scheduler>> {
        let cpu =
            self.threads.map_or_else(Cpu::new, |threads| Cpu::new().threads(threads.get().into()));
        match self.scheduler {
            Choice::Cpu => Ok(Box::new(cpu)),
            Choice::Vulkan => sinew::vulkan(),
            Choice::Auto => {
                let scheduler = sinew::gpu_or(cpu);
                if scheduler.device().scheduler == "cpu" {
                    tell("no GPU found, so this runs on the CPU");
                }
                Ok(scheduler)
            }
        }
    }
}
