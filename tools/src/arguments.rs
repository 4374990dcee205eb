//! The arguments that several commands share.

use std::cmp::Reverse;
use std::fs::DirEntry;
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use sinew::{Cpu, Model, Scene, Scheduler};

use crate::{Result, tell};

/// Where runs go unless they are told otherwise.
const RUNS: &str = "runs";

#[derive(Args, Clone)]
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
        let name = self.name() + suffix;
        let numbered = (2_u64..).map(|number| format!("{name}-{number}"));
        let folders = [name.clone()].into_iter().chain(numbered);
        folders
            .map(|name| Path::new(RUNS).join(name))
            .find(|path| !path.exists())
            .unwrap_or_default()
    }

    /// The folders that runs of this scene were given, the one last written to first. For the
    /// `scene.toml` of a run, that is its own folder.
    pub fn used_folders(&self) -> Vec<PathBuf> {
        let beside = self.scene.with_file_name("");
        if self.scene.ends_with("scene.toml") && beside.join("particles.parquet").exists() {
            return vec![Path::new(".").join(beside)];
        }
        let name = self.name();
        let is_ours =
            |entry: &DirEntry| match entry.file_name().to_string_lossy().strip_prefix(&name) {
                Some("") => true,
                rest => rest.and_then(|rest| rest.strip_prefix('-')?.parse::<u64>().ok()).is_some(),
            };
        let entries = std::fs::read_dir(RUNS).into_iter().flatten().flatten().filter(is_ours);
        let mut folders: Vec<_> = entries.map(|entry| entry.path()).collect();
        let written = |path: &PathBuf| path.metadata().and_then(|found| found.modified()).ok();
        folders.sort_by_cached_key(|path| Reverse((written(path), path.clone())));
        folders
    }

    pub fn name(&self) -> String {
        self.scene.file_stem().unwrap_or("run".as_ref()).to_string_lossy().into_owned()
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

    /// Another scheduler like the one that has been chosen, without a word about the choice.
    pub fn again(&self, chosen: &sinew::Device) -> Result<Box<dyn Scheduler>> {
        let scheduler = if chosen.scheduler == "cpu" { Choice::Cpu } else { Choice::Vulkan };
        Self { scheduler, threads: self.threads }.scheduler()
    }
}
