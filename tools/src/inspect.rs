//! The commands that only look.

use sinew::{Example, Scene};

use crate::arguments::SceneArguments;
use crate::table::Table;
use crate::{Result, print, tell};

pub fn examples(name: Option<&str>) -> Result {
    if let Some(name) = name {
        print(Example::find(name)?.text().trim_end());
        return Ok(());
    }
    let mut table = Table::new(&["name", "shows"], 2);
    Scene::examples().iter().for_each(|example| table.row([example.name(), example.summary()]));
    print(table);
    Ok(())
}

pub fn check(scene: &SceneArguments) -> Result {
    print(scene.model()?.describe()?.trim_end());
    Ok(())
}

pub fn devices() -> Result {
    let mut table = Table::new(&["scheduler", "device"], 2);
    sinew::devices()
        .iter()
        .for_each(|device| table.row([device.scheduler.clone(), device.to_string()]));
    print(table);
    if let Err(error) = sinew::vulkan() {
        tell(error);
    }
    Ok(())
}
