use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::field::{Job, Seed, Wavefront};
use super::kernel::Shader;
use super::*;
use crate::backend::layout::{Field, Leg, Order};
use crate::{Body, Map, Simulation};

const SHADERS: [Shader; 9] = [
    Shader::FIELD,
    Shader::PROBE,
    Shader::ROSTER,
    Shader::HASH,
    Shader::SCAN,
    Shader::ADVANCE,
    Shader::METER,
    Shader::GUIDE,
    Shader::DIVIDE,
];

fn parse(shader: Shader) -> naga::Module {
    let source = shader.source();
    naga::front::wgsl::parse_str(&source).unwrap_or_else(|fault| panic!("{}", fault.emit_to_string(&source)))
}

#[test]
fn every_shader_file_is_part_of_a_module() {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap() {
        let path = file.unwrap().path();
        let Ok(text) = std::fs::read_to_string(&path) else { continue };
        assert!(SHADERS.iter().any(|shader| shader.source().contains(&text)), "{}", path.display());
    }
}

#[test]
fn every_shader_is_valid_and_translates_for_vulkan_metal_and_directx() {
    use naga::back::{hlsl, msl, spv};

    for shader in SHADERS {
        let module = parse(shader);
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
        assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());

        let options = msl::Options { lang_version: (2, 3), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.entry_point_names.iter().all(Result::is_ok), "{}", shader.name);

        let (mut text, options, pipeline) = (String::new(), hlsl::Options::default(), Default::default());
        let directx = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(directx.entry_point_names.iter().all(Result::is_ok), "{}", shader.name);
    }
}

#[test]
fn every_entry_point_fits_the_default_limit_on_storage_buffers() {
    for module in SHADERS.map(parse) {
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
        for (index, entry) in module.entry_points.iter().enumerate() {
            let used = module.global_variables.iter().filter(|&(handle, global)| {
                matches!(global.space, naga::AddressSpace::Storage { .. })
                    && !info.get_entry_point(index)[handle].is_empty()
            });
            assert!(
                used.count() as u32 <= wgpu::Limits::default().max_storage_buffers_per_shader_stage,
                "{}",
                entry.name
            );
        }
    }
}

#[test]
fn records_have_the_same_size_in_rust_and_in_wgsl() {
    use encase::ShaderType;

    let module = parse(Shader::FIELD);
    for (name, size) in [
        ("Unit", size_of::<Unit>() as u64),
        ("Branch", size_of::<Branch>() as u64),
        ("Counters", (size_of::<Counters>().next_multiple_of(8) + size_of::<Logged>()) as u64),
        ("Wavefront", size_of::<Wavefront>() as u64),
        ("Field", Field::min_size().get()),
        ("Order", Order::min_size().get()),
        ("Leg", Leg::min_size().get()),
        ("Params", Params::min_size().get()),
        ("Job", Job::min_size().get()),
        ("Seed", Seed::min_size().get()),
    ] {
        let (_, record) = module.types.iter().find(|(_, record)| record.name.as_deref() == Some(name)).unwrap();
        assert_eq!(u64::from(record.inner.size(module.to_ctx())), size, "{name}");
    }
}

#[test]
fn a_lost_device_is_an_error_at_every_later_call() {
    let engine = GpuEngine::on_best_adapter().unwrap();
    let device = engine.gpu.device.clone();
    let mut world = Simulation::on_engine(Map::from_fn(20, 20, |_, _| true).unwrap(), Box::new(engine), 0).unwrap();
    let units = world.spawn(&[glam::vec2(2.5, 2.5)], Body::default()).unwrap();
    let order = crate::Order::to([17.0, 17.0], 1.0);
    world.order(&units, &order).unwrap();
    world.step(5).unwrap();

    device.destroy();
    let faults = [
        world.step(5).and_then(|()| world.progress()).map(drop),
        world.units().map(drop),
        world.order(&units, &order).map(drop),
        world.step(5),
    ];
    for fault in faults {
        assert!(matches!(&fault, Err(Error::Device(message)) if message.contains("lost")), "{fault:?}");
    }
}

#[test]
fn on_a_hosts_device_with_no_handlers_faults_are_errors_too() {
    let adapter = super::adapter::best_first().remove(0);
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let borrow = || super::device::Gpu::borrow(&device, &queue).unwrap();
    let gpu = borrow();
    let beyond_the_end = gpu.write(&gpu.storage("words", 4).unwrap(), 1000, &[0u32]);
    assert!(matches!(beyond_the_end, Err(Error::Device(message)) if message.starts_with("the GPU failed")));
    assert!(gpu.storage("words", 4).is_err() && borrow().storage("words", 4).is_ok());

    let map = Map::from_fn(9, 9, |_, _| true).unwrap();
    let mut world = Simulation::on_device(map, &Default::default(), &device, &queue).unwrap();
    world.spawn(&[glam::vec2(2.5, 2.5)], Body::default()).unwrap();
    world.step(1).unwrap();
    device.destroy();
    assert!(matches!(world.units(), Err(Error::Device(_))));
    assert!(matches!(super::filled_buffer(&device, &[0; 4], wgpu::BufferUsages::STORAGE), Err(Error::Device(_))));
}

#[test]
fn a_buffer_beyond_the_adapters_limit_is_refused_with_its_name() {
    let gpu = GpuEngine::on_best_adapter().unwrap().gpu;
    let message = gpu.storage("units", gpu.max_storage_bytes() as usize + 4).unwrap_err().to_string();
    assert!(message.starts_with("the units need") && message.ends_with("use the CPU back end"), "{message}");
}
