//! Prints what a driver's compiler makes of each kernel: its registers, spills and instructions.
//!
//! It needs a Vulkan driver that reports those. Mesa's RADV does so with no GPU, and `scripts/amd-kernels` runs this on
//! it. Arguments are parts of the kernels' names, to print only those.

// wgpu gives no access to a compiler's statistics, so this calls Vulkan itself. Every handle comes from the call before
// it, and lives until the process ends.
#![allow(unsafe_code)]

use std::error::Error;
use std::ffi::CString;

use ash::khr::pipeline_executable_properties as statistics;
use ash::vk;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// RADV's names for the statistics to print.
const COLUMNS: [&str; 6] = ["VGPRs", "Spilled VGPRs", "Spilled SGPRs", "Scratch size", "LDS size", "Instructions"];

struct Compiler {
    device: ash::Device,
    statistics: statistics::Device,
}

impl Compiler {
    /// Opens the first device, with the checks on buffers that wgpu leaves to a driver.
    fn open(entry: &ash::Entry) -> Result<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let instance =
            unsafe { entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)? };
        let chip = *unsafe { instance.enumerate_physical_devices()? }.first().ok_or("there is no Vulkan device")?;
        let name = unsafe { instance.get_physical_device_properties(chip) }.device_name_as_c_str()?.to_owned();
        println!("Compiled for {}.\n", name.to_string_lossy());

        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [statistics::NAME.as_ptr(), ash::ext::robustness2::NAME.as_ptr()];
        let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
        let mut robustness = vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
        let mut reports =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let wanted = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut robustness)
            .push_next(&mut reports);
        let device = unsafe { instance.create_device(chip, &wanted, None) }
            .map_err(|cause| format!("this driver does not report on its compiler: {cause}"))?;
        Ok(Self { statistics: statistics::Device::new(&instance, &device), device })
    }

    /// A value for each of the [`COLUMNS`].
    fn measure(&self, module: &naga::Module, entry_point: &str) -> Result<[Option<u64>; 6]> {
        let bindings: Vec<_> = module.global_variables.iter().filter_map(|(_, global)| layout_of(global)).collect();
        let (code, name, device) = (to_spirv(module, entry_point)?, CString::new(entry_point)?, &self.device);
        let found = unsafe {
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [device.create_descriptor_set_layout(&set, None)?];
            let layout =
                device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            let shader = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(&name);
            let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;
            let wanted = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(layout);
            let pipelines = device.create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None);
            let executable =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipelines.map_err(|(_, cause)| cause)?[0]);
            self.statistics.get_pipeline_executable_statistics(&executable)?
        };
        Ok(COLUMNS.map(|column| {
            let is_it = |own: &&vk::PipelineExecutableStatisticKHR| {
                own.name_as_c_str().is_ok_and(|name| name.to_bytes() == column.as_bytes())
                    && own.format == vk::PipelineExecutableStatisticFormatKHR::UINT64
            };
            found.iter().find(is_it).map(|own| unsafe { own.value.u64 })
        }))
    }
}

fn layout_of(global: &naga::GlobalVariable) -> Option<vk::DescriptorSetLayoutBinding<'static>> {
    let kind = match global.space {
        naga::AddressSpace::Uniform => vk::DescriptorType::UNIFORM_BUFFER,
        _ => vk::DescriptorType::STORAGE_BUFFER,
    };
    let binding = vk::DescriptorSetLayoutBinding::default().binding(global.binding.as_ref()?.binding);
    Some(binding.descriptor_type(kind).descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE))
}

/// Translates an entry point as wgpu does for such a driver.
fn to_spirv(module: &naga::Module, entry_point: &str) -> Result<Vec<u32>> {
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies { index: BoundsCheckPolicy::Restrict, ..Default::default() },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        fake_missing_bindings: true,
        force_loop_bounding: true,
        ..Default::default()
    };
    let pipeline = spv::PipelineOptions { shader_stage: naga::ShaderStage::Compute, entry_point: entry_point.into() };
    Ok(spv::write_vec(module, &info, &options, Some(&pipeline))?)
}

fn main() -> Result<()> {
    // Cargo adds `--bench`.
    let filters: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let entry = unsafe { ash::Entry::load()? };
    let compiler = Compiler::open(&entry)?;
    println!("| Kernel | Entry point | {} |\n|---|---|{}", COLUMNS.join(" | "), "---|".repeat(COLUMNS.len()));
    for (kernel, source) in throng::kernel_sources() {
        if !filters.is_empty() && !filters.iter().any(|filter| kernel.contains(filter)) {
            continue;
        }
        let module = naga::front::wgsl::parse_str(&source).map_err(|fault| fault.emit_to_string(&source))?;
        for entry_point in &module.entry_points {
            let values = compiler.measure(&module, &entry_point.name)?;
            let values = values.map(|value| value.map_or("-".into(), |value| value.to_string()));
            println!("| {kernel} | {} | {} |", entry_point.name, values.join(" | "));
        }
    }
    Ok(())
}
