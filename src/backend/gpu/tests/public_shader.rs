//! `shaders/public/unit.wgsl` stands alone, so it has its numbers typed in. This runs it against the constants.

use glam::{IVec2, ivec2};

use crate::UnitBuffer;
use crate::backend::constants::*;
use crate::backend::gpu::GpuEngine;
use crate::backend::gpu::pipeline::Pipeline;
use crate::backend::gpu::shaders::ShaderFile;
use crate::backend::records::{Unit, pack, unpack};

/// Each public function, with the value that it must return. A scalar or a `bool` fills both axes.
fn expected(unit: &Unit) -> [(&'static str, [f32; 2]); 13] {
    let scaled = |vector: IVec2, one: i32| (vector.as_vec2() / one as f32).to_array();
    let scalar = |value: i32, one: i32| scaled(IVec2::splat(value), one);
    [
        ("throng_halves(unit.velocity)", scaled(unpack(unit.velocity), 1)),
        ("throng_position(unit)", scaled(unit.position, ONE)),
        ("throng_radius(unit)", scalar(unit.radius(), ONE)),
        ("throng_last_move(unit)", scaled(unit.last_move(), ONE)),
        ("throng_stride(unit)", scalar(unit.max_step(), ONE)),
        ("f32(throng_is_moving(unit))", scalar((unit.phase() == MOVING).into(), 1)),
        ("f32(throng_plan(unit))", scalar(unit.order() as i32, 1)),
        ("throng_stuck(unit)", scalar(unit.jam_level() * i32::from(unit.phase() == MOVING), MAX_JAM_LEVEL)),
        ("throng_heading(unit)", scaled(unpack(unit.heading), HEADING_ONE)),
        ("f32(throng_is_on_map(unit))", scalar(unit.is_on_map().into(), 1)),
        ("f32(throng_is_riding(unit))", scalar(unit.is_riding().into(), 1)),
        ("f32(throng_floor(unit, 50))", [3.0; 2]),
        ("throng_position_on_floor(unit, 50)", scaled(unit.position - ivec2(0, 150 * ONE), ONE)),
    ]
}

#[test]
fn the_public_functions_read_a_unit_as_the_constants_say() {
    // Every phase with each other bit of the status set in turn, and then with all of them set.
    let other_bits = (0..32).map(|bit| 1 << bit).chain([u32::MAX]).map(|bits| bits & !(PHASE_MASK << PHASE_SHIFT));
    let statuses = other_bits.flat_map(|bits| [IDLE, MOVING, STAYING, GONE].map(|phase| bits | phase << PHASE_SHIFT));
    let [body, velocity, heading] = [ivec2(1638, 409), ivec2(-300, 211), ivec2(614, -819)].map(pack);
    let unit = |status| Unit { position: ivec2(12_345, 678_901), body, id: 5, velocity, heading, cursor: 9, status };
    let rider = Unit { velocity: RIDING | LINK_MASK | RIDE_OVER << COUNTDOWN_SHIFT, ..unit(MOVING << PHASE_SHIFT) };
    let units: Vec<_> = statuses.map(unit).chain([rider]).collect();

    let calls = expected(&units[0]).map(|(call, _)| format!("vec2({call})"));
    assert_eq!(UnitBuffer::WGSL.matches("\nfn ").count(), calls.len(), "a public function is not tested");
    let source = format!(
        "{public}
        @group(0) @binding(0) var<storage> units: array<ThrongUnit>;
        @group(0) @binding(1) var<storage, read_write> results: array<array<vec2<f32>, {count}>>;

        @compute @workgroup_size(1)
        fn main() {{
            for (var index = 0u; index < {unit_count}; index++) {{
                let unit = units[index];
                results[index] = array({calls});
            }}
        }}",
        public = UnitBuffer::WGSL,
        count = calls.len(),
        unit_count = units.len(),
        calls = calls.join(", "),
    );

    let gpu = GpuEngine::on_best_adapter().unwrap().gpu;
    let pipeline = Pipeline(ShaderFile { name: "reader", text: source.leak() }, "main");
    let result_count = units.len() * calls.len();
    let input = gpu.upload("units", bytemuck::cast_slice(&units)).unwrap();
    let output = gpu.storage("results", result_count * size_of::<[f32; 2]>()).unwrap();
    let bound = pipeline.bind(&gpu, &[(0, &input), (1, &output)]).unwrap();
    gpu.submit(|encoder| bound.dispatch(&mut encoder.begin_compute_pass(&Default::default()), 1)).unwrap();

    let results = gpu.read::<[f32; 2]>(&output, result_count).unwrap();
    for (unit, results) in units.iter().zip(results.chunks(calls.len())) {
        for ((call, expected), found) in expected(unit).into_iter().zip(results) {
            // A device's float division may be a few units in the last place off.
            let is_close = |axis: usize| (found[axis] - expected[axis]).abs() <= 1e-6 * expected[axis].abs();
            assert!(is_close(0) && is_close(1), "{call} is {found:?}, not {expected:?}, for {unit:?}");
        }
    }
}
