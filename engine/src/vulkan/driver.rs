//! Finds the Vulkan library and its devices, and listens to the validation layer.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use vulkano::device::QueueFlags;
use vulkano::device::physical::{PhysicalDevice, PhysicalDeviceType};
use vulkano::instance::debug::{
    DebugUtilsMessageSeverity as Severity, DebugUtilsMessageType as MessageType,
    DebugUtilsMessenger, DebugUtilsMessengerCallback, DebugUtilsMessengerCreateInfo,
    ValidationFeatureEnable,
};
use vulkano::instance::{Instance, InstanceCreateFlags, InstanceCreateInfo};
use vulkano::library::DynamicLibraryLoader;
use vulkano::{Version, VulkanLibrary};

use super::gpu::Explain;
use crate::error::{Error, Result};
use crate::scheduler::Device;

const LAYER: &str = "VK_LAYER_KHRONOS_validation";
/// vulkano asks a driver for the properties of all its extensions, and a layer that is older than
/// one of them objects. This is the only message that is ignored.
const LAYER_IS_OLDER: &str = "VUID-VkPhysicalDeviceProperties2-pNext-pNext";

/// The plain instance and the validated one. They last as long as the process: drivers are slow to
/// load, and some loaders crash if one thread unloads them while another is using them.
static INSTANCES: Mutex<[Option<Arc<Instance>>; 2]> = Mutex::new([None, None]);
static COMPLAINTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn missing(problem: impl std::fmt::Display) -> Error {
    let remedy = if cfg!(target_os = "macos") {
        "install MoltenVK and the loader (`brew install molten-vk vulkan-loader`)"
    } else if cfg!(windows) {
        "install your GPU's driver"
    } else {
        "install the loader and a driver (Debian and Ubuntu: `apt install libvulkan1 \
         mesa-vulkan-drivers`; Fedora: `dnf install vulkan-loader mesa-vulkan-drivers`; NVIDIA: \
         its own driver)"
    };
    Error::NoDevice(format!("{problem}: {remedy}, or use the CPU scheduler"))
}

fn library() -> Option<Arc<VulkanLibrary>> {
    let usual = VulkanLibrary::new().ok();
    if usual.is_some() || !cfg!(target_os = "macos") {
        return usual;
    }
    // Neither macOS nor vulkano looks where Homebrew installs on Apple silicon.
    // SAFETY: the file of this name is the Vulkan loader, as are those that vulkano tries.
    let loader = unsafe { DynamicLibraryLoader::new("/opt/homebrew/lib/libvulkan.dylib") };
    loader.and_then(VulkanLibrary::with_loader).ok()
}

fn create(validated: bool) -> Result<Arc<Instance>> {
    let library = library().ok_or_else(|| missing("there is no Vulkan library"))?;
    let mut info = InstanceCreateInfo {
        flags: InstanceCreateFlags::ENUMERATE_PORTABILITY,
        engine_name: Some("Sinew".into()),
        max_api_version: Some(Version::V1_2),
        ..Default::default()
    };
    info.enabled_extensions.ext_debug_utils = library.supported_extensions().ext_debug_utils;
    if validated {
        if !library.layer_properties().explain()?.any(|layer| layer.name() == LAYER) {
            return Err(Error::NoDevice(
                "the Vulkan validation layer is missing: install `vulkan-validationlayers` or the \
                 Vulkan SDK, or unset SINEW_VULKAN_VALIDATION"
                    .into(),
            ));
        }
        info.enabled_layers.push(LAYER.into());
        info.enabled_extensions.ext_debug_utils = true;
        info.enabled_extensions.ext_validation_features = true;
        info.enabled_validation_features.push(ValidationFeatureEnable::SynchronizationValidation);
    }
    let instance = Instance::new(library, info).explain();
    let instance = instance.map_err(|error| missing(format!("no driver starts ({error})")))?;
    if validated {
        // SAFETY: the callback makes no Vulkan call.
        let callback = unsafe {
            DebugUtilsMessengerCallback::new(|_, _, data| {
                if data.message_id_name != Some(LAYER_IS_OLDER) {
                    lock(&COMPLAINTS).push(data.message.into());
                }
            })
        };
        let info = DebugUtilsMessengerCreateInfo {
            message_severity: Severity::WARNING | Severity::ERROR,
            // General messages are the loader's, about drivers that it could not use.
            message_type: MessageType::VALIDATION | MessageType::PERFORMANCE,
            ..DebugUtilsMessengerCreateInfo::user_callback(callback)
        };
        // It listens for as long as the instance lasts.
        std::mem::forget(DebugUtilsMessenger::new(instance.clone(), info).explain()?);
    }
    Ok(instance)
}

/// Fails if the validation layer has said anything since this was last called.
pub fn check_validation() -> Result<()> {
    match &std::mem::take(&mut *lock(&COMPLAINTS))[..] {
        [] => Ok(()),
        [first, rest @ ..] => Err(Error::Device(format!(
            "the Vulkan validation layer objects, in the first of {} messages: {first}",
            rest.len() + 1
        ))),
    }
}

/// A family of queues that can compute, with timestamps if there is one.
pub fn queue_family(device: &PhysicalDevice) -> Option<u32> {
    let families = (0..).zip(device.queue_family_properties());
    let able = families.filter(|(_, family)| family.queue_flags.contains(QueueFlags::COMPUTE));
    able.min_by_key(|(_, family)| family.timestamp_valid_bits.is_none()).map(|(index, _)| index)
}

/// The usable devices, best first. There is at least one.
pub fn devices(validated: bool) -> Result<Vec<Arc<PhysicalDevice>>> {
    let slot = &mut lock(&INSTANCES)[usize::from(validated)];
    let instance = slot.take().map_or_else(|| create(validated), Ok)?;
    // Drivers that find no hardware of their own answer with an error.
    let all = slot.insert(instance).enumerate_physical_devices().into_iter().flatten();
    let mut devices: Vec<_> =
        all.filter(|d| d.api_version() >= Version::V1_1 && queue_family(d).is_some()).collect();
    devices.sort_by_key(|device| match device.properties().device_type {
        PhysicalDeviceType::DiscreteGpu => 0,
        PhysicalDeviceType::IntegratedGpu => 1,
        PhysicalDeviceType::Cpu => 3,
        _ => 2,
    });
    if devices.is_empty() {
        return Err(missing("no driver offers a device with Vulkan 1.1"));
    }
    Ok(devices)
}

/// The best device with this text in its name.
pub fn find(text: &str, validated: bool) -> Result<Arc<PhysicalDevice>> {
    let devices = devices(validated)?;
    let names: Vec<_> = devices.iter().map(|device| describe(device).name).collect();
    let found = names.iter().position(|name| name.to_lowercase().contains(&text.to_lowercase()));
    found.map(|at| devices[at].clone()).ok_or_else(|| {
        let names = names.join("; ");
        Error::NoDevice(format!("no Vulkan device has `{text}` in its name. There are: {names}"))
    })
}

pub fn describe(device: &PhysicalDevice) -> Device {
    let properties = device.properties();
    let software = properties.device_type == PhysicalDeviceType::Cpu;
    Device { software, ..Device::new("vulkan", &properties.device_name) }
}
