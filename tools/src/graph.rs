//! `sinew graph`.

use clap::{Args, ValueEnum};

use crate::arguments::SceneArguments;
use crate::{Result, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// How to print the plan
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Print the WGSL that a stage is compiled to, instead
    #[arg(long, value_name = "STAGE", conflicts_with = "format")]
    wgsl: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    /// For Graphviz
    Dot,
    Mermaid,
}

pub fn graph(arguments: &Arguments) -> Result {
    let plan = arguments.scene.model()?.plan()?;
    let text = match (&arguments.wgsl, arguments.format) {
        (Some(stage), _) => plan.wgsl(stage)?,
        (None, Format::Text) => plan.to_text(),
        (None, Format::Dot) => plan.to_dot(),
        (None, Format::Mermaid) => plan.to_mermaid(),
    };
    print(text.trim_end());
    Ok(())
}
