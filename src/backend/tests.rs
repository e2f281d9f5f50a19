//! The two back ends side by side, stage by stage.

use std::collections::BTreeSet;

use glam::{Vec2, vec2};
use proptest::prelude::*;

use super::constants::*;
use super::cpu::field::relax;
use super::cpu::{CpuEngine, Simd};
use super::detour::CrowdCosts;
use super::gpu::GpuEngine;
use super::params::Params;
use super::summary::RouteProbe;
use super::*;
use crate::grid::{Area, SIDES};
use crate::nav::cache::NavCache;
use crate::nav::class::NavClass;
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::{RegionMap, reverse};
use crate::testing::{any_edited_map, any_map, area_of, seeded};
use crate::{Body, Map, Method, OnArrival, Simulation};

fn cpu() -> Box<dyn Engine> {
    Box::new(CpuEngine::default())
}

fn gpu() -> Box<dyn Engine> {
    Box::new(GpuEngine::on_best_adapter().unwrap())
}

fn units_by_id(engine: &mut dyn Engine) -> Vec<Unit> {
    let mut units = engine.read_units(Selection::All).unwrap();
    units.sort_by_key(|unit| unit.id);
    units
}

/// Every kind of unit and order at once: rivals, a divider, wide and fast units, a stack, idlers.
fn busy_world(engine: Box<dyn Engine>) -> Simulation {
    let is_open = |x: u32, y: u32| match x {
        20 | 21 => (17..24).contains(&y),
        32 => [13, 14, 20, 26, 27].contains(&y),
        _ => !(x * 7 + y * 13).is_multiple_of(97) || x < 34,
    };
    let mut world = Simulation::on_engine(Map::from_fn(48, 40, is_open).unwrap(), engine, 7).unwrap();
    let block = |count: u32, corner: Vec2, spacing: f32| -> Vec<_> {
        (0..count).map(|index| corner + vec2((index % 10) as f32, (index / 10) as f32) * spacing).collect()
    };
    let east = crate::Order::to([43.5, 20.5], 3.0);
    for (places, radius, speed, order) in [
        (block(170, vec2(9.5, 12.5), 1.0), 0.4, 4.0, Some(east)),
        (
            block(40, vec2(23.2, 18.2), 0.9),
            0.4,
            2.0,
            Some(crate::Order::to([4.0, 20.0], 9.0).with_method(Method::FlowField)),
        ),
        (block(30, vec2(2.5, 2.5), 0.6), 0.2, 10.0, Some(east.with_on_arrival(OnArrival::Stay))),
        (block(3, vec2(3.0, 35.0), 4.5), 2.0, 3.0, Some(crate::Order::to([26.0, 5.0], 2.0))),
        (block(1, vec2(31.5, 20.5), 0.0), 0.4, 2.0, Some(east)),
        (block(2, vec2(33.5, 20.5), 1.0), 0.4, 2.0, Some(crate::Order::to([26.0, 20.5], 1.0))),
        (block(12, vec2(25.5, 30.5), 0.0), 0.5, 0.1, None),
    ] {
        let units = world.spawn(&places, Body::new(radius, speed).unwrap()).unwrap();
        order.map(|order| world.order(&units, &order).unwrap());
    }
    world
}

/// Runs each stage on every engine, and holds all state against the first one's.
fn compare_stages(engines: Vec<Box<dyn Engine>>, steps: u32) {
    let mut worlds: Vec<_> = engines.into_iter().map(busy_world).collect();
    let (mut has_divided, mut has_retreated, mut has_phase) = (false, false, [false; 4]);
    for (step, stage) in (0..steps).flat_map(|step| Stage::STEP.map(|stage| (step, stage))) {
        let mut states = worlds.iter_mut().map(|world| {
            let engine = world.raw_engine();
            engine.run(&[stage], 1).unwrap();
            let (counters, mut log) = engine.take_arrivals().unwrap();
            log.sort();
            // Each back end has its own way to skip units that sleep.
            let counters = Counters { stepped: 0, is_stirring: 0, ..counters };
            ((counters, log, engine.state_hash().unwrap()), engine.read_sections().unwrap(), units_by_id(engine))
        });
        let (counters, sections, units) = states.next().unwrap();
        for other in states {
            assert_eq!((&counters, &sections), (&other.0, &other.1), "step {step}, {stage:?}");
            assert_eq!(units.iter().zip(&other.2).find(|(a, b)| a != b), None, "step {step}, {stage:?}");
        }
        has_divided |= sections.iter().any(|section| section.credit != 0);
        units.iter().for_each(|unit| has_phase[unit.phase() as usize] = true);
        has_retreated |= units.iter().any(Unit::retreats);
    }
    assert_eq!((has_divided, has_retreated, has_phase), (true, true, [true; 4]), "the world must try every rule");
}

#[test]
fn the_gpu_equals_the_cpu_after_every_stage() {
    compare_stages(vec![cpu(), gpu()], 700);
}

#[test]
fn every_simd_level_equals_plain_integers_which_never_overflow() {
    let on = |level| -> Box<dyn Engine> {
        let mut engine = CpuEngine::default();
        engine.simd = Simd(level);
        Box::new(engine)
    };
    // The baseline is what every processor of this kind has.
    let mut engines = vec![cpu(), on(Some(fearless_simd::Level::baseline())), on(None)];
    #[cfg(target_arch = "x86_64")]
    engines.extend(fearless_simd::Level::new().as_avx2().map(|avx2| on(Some(fearless_simd::Level::Avx2(avx2)))));
    compare_stages(engines, 2500);
}

/// A crowd grid, a summary and detour fields with so many `rounds`, for the busy world after a few updates.
fn adapt_once(engine: Box<dyn Engine>, rounds: u32) -> (Vec<CrowdNode>, summary::Summary, Vec<u32>) {
    let mut world = busy_world(engine);
    let (map, engine) = (world.map().clone(), world.raw_engine());
    let mut grid = GridParams { map_size: map.size(), stamp: 0, oldest: 2 };
    for stamp in [1, 2, 3, 6, 7] {
        grid.stamp = stamp;
        engine.run(&Stage::STEP, 12).unwrap();
        engine.update_crowd_grid(&grid).unwrap();
    }

    // These cells are far beyond those that the world uses.
    let place = |bounds, index: u32| Field {
        first_cell: (100 + index) << 12,
        ..FieldJob::new(0, bounds, ANY_REGION, Vec::new()).field
    };
    let plain = place(map.area(), 0);
    engine
        .solve_fields(&[&FieldJob {
            field: plain,
            first_tile: 0,
            seeds: vec![(IVec2::new(44, 20), 0)],
            congestion_costs: Vec::new(),
            link_step: 0,
        }])
        .unwrap();
    let job = |(bounds, index)| DetourJob {
        field: place(bounds, index),
        plain,
        next_plain: Field::default(),
        next_detour: Field::default(),
        gate_start: IVec2::ZERO,
        gate_vector: IVec2::ZERO,
        costs: CrowdCosts { presence: 19, jam: 400, free_step: 700, limit: 600, obstacle: 128 },
        first_tile: 0,
        anchor_tiles: index as i32 - 1,
        rounds: rounds + index,
        link_step: 0,
    };
    let jobs = [(map.area(), 1), (Area { min: IVec2::new(3, 7), max: IVec2::new(29, 34) }, 2)].map(job);
    engine.solve_detours(&jobs, &grid).unwrap();
    let cells: Vec<_> = jobs.iter().flat_map(|job| job.field.cells()).map(|cell| cell as u32).collect();

    let probe = |start| RouteProbe { field: plain, start, first_tile: 0, anchor_tiles: 0 };
    let probes = [IVec2::new(2, 20), IVec2::new(24, 32)].map(probe).into();
    let mut request = SummaryRequest { probes, sections: vec![0..2, 1..3], ..SummaryRequest::default() };
    request.add_tallies(0, &[3, 0, 500, 7, 7, 7, 1]);
    request.add_tallies(2, &[16]);
    let summary = engine.request_summary(&request, &grid).unwrap().wait().unwrap();
    (engine.read_crowd_grid(&grid).unwrap(), summary, engine.read_cells(&cells).unwrap())
}

#[test]
fn a_probe_tells_a_crowd_at_rest_from_one_that_comes_the_other_way() {
    for (engine, comes) in [(cpu(), false), (cpu(), true), (gpu(), false), (gpu(), true)] {
        let map = Map::from_fn(120, 6, |_, _| true).unwrap();
        let mut world = Simulation::on_engine(map.clone(), engine, 0).unwrap();
        let places: Vec<_> = (0..180).map(|index| vec2((80 + index / 6) as f32, (index % 6) as f32) + 0.5).collect();
        let units = world.spawn(&places, Body::default()).unwrap();
        if comes {
            world.order(&units, &crate::Order::to([3.0, 3.0], 3.0).with_method(Method::FlowField)).unwrap();
        }
        world.step(40).unwrap();
        let (engine, mut grid) = (world.raw_engine(), GridParams { map_size: map.size(), stamp: 0, oldest: 1 });
        for stamp in 1..8 {
            grid.stamp = stamp;
            engine.update_crowd_grid(&grid).unwrap();
        }
        let mut job = FieldJob::new(0, map.area(), ANY_REGION, vec![(IVec2::new(119, 3), 0)]);
        job.field.first_cell = 100 << 12;
        let probes = vec![RouteProbe { field: job.field, start: IVec2::new(0, 3), first_tile: 0, anchor_tiles: 0 }];
        engine.solve_fields(&[&job]).unwrap();
        let request = SummaryRequest { probes, ..SummaryRequest::default() };
        let found = engine.request_summary(&request, &grid).unwrap().wait().unwrap().obstructions[0];
        assert!(found.total[1] > 5 * SHARE_ONE as u32, "{found:?}");
        assert_eq!(found.at_rest, if comes { [0; 2] } else { found.total });
    }
}

#[test]
fn the_crowd_grid_summaries_and_detours_are_equal_on_all_engines_even_if_a_solve_stops_early() {
    let mut unreached = Vec::new();
    for rounds in [1, 4, 60] {
        let mut plain_integers = CpuEngine::default();
        plain_integers.simd = Simd(None);
        let [expected, others @ ..] = [cpu(), gpu(), Box::new(plain_integers)].map(|engine| adapt_once(engine, rounds));
        assert!(others.iter().all(|other| *other == expected), "{rounds} rounds");
        let (_, summary, cells) = expected;
        assert_eq!(summary.tallies[..7].iter().map(|tally| tally.units).sum::<u32>(), 170);
        assert!(
            summary.obstructions.iter().any(|found| found.total != [0; 2])
                && summary.samples.iter().any(|sample| sample.key > 0)
        );
        unreached.push(cells.iter().filter(|&&value| value == UNREACHED).count());
    }
    assert!(unreached[0] > unreached[1] && unreached[1] > unreached[2], "{unreached:?}");
}

#[test]
fn both_hashes_keep_every_unit_and_find_the_same_neighbours() {
    // Enough chunks for the scan's tree to have a second level.
    let scattered = |id: u32| (xxhash_rust::xxh3::xxh3_64(&id.to_le_bytes()) % (500 * ONE as u64)) as i32 + ONE;
    let unit =
        |id| Unit { id, position: IVec2::new(scattered(id), scattered(!id)), body: 0x0100_0400, ..Unit::default() };
    let mut units: Vec<_> = (0..70_000).map(unit).collect();
    units.iter_mut().step_by(9).for_each(|unit| unit.set_phase(GONE));
    let map = Map::from_fn(512, 512, |_, _| true).unwrap();

    let [on_cpu, on_gpu] = [cpu(), gpu()].map(|mut engine| {
        engine.set_tiles(&TileStore::of(&map)).unwrap();
        engine.write_units(&units, Params::of(map.size(), &units)).unwrap();
        engine.run(&[Stage::Hash, Stage::Advance], 1).unwrap();
        let mut moved = engine.read_units(Selection::All).unwrap();
        assert!(moved.is_sorted_by_key(|unit| unit.phase() == GONE));
        moved.sort_by_key(|unit| unit.id);
        assert!(moved.iter().map(|unit| unit.id).eq(0..70_000));
        moved
    });
    assert!(on_cpu == on_gpu);
}

proptest! {
    #![proptest_config(seeded(12))]

    /// The hashes are given the shape that suits the crowd, and one with a single layer of the largest cells.
    #[test]
    fn no_result_depends_on_the_shape_of_the_hash(
        count in 1..3000u32, wide_every in 20..400u32, side in 30..120i32, radius in ONE / 5..ONE, seed in any::<u32>(),
    ) {
        let random = |key: u32| xxhash_rust::xxh3::xxh3_64_with_seed(&key.to_le_bytes(), seed.into()) as u32 as i32;
        let along = |key| random(key).rem_euclid((side - 4) * ONE) + 2 * ONE;
        let body = |id| records::pack(IVec2::new(if id % wide_every == 0 { 2 * ONE } else { radius }, ONE / 8));
        let unit = |id| Unit { id, position: IVec2::new(along(id), along(!id)), body: body(id), ..Unit::default() };
        let units: Vec<_> = (0..count).map(unit).collect();
        let map = Map::from_fn(side as u32, side as u32, |_, _| true).unwrap();
        let fitted = Params::of(map.size(), &units);
        let plain = Params { narrow_radius: 2 * ONE, cell_size: fitted.wide_cell_size, ..fitted };
        let [expected, others @ ..] = [(cpu(), plain), (cpu(), fitted), (gpu(), fitted)].map(|(mut engine, params)| {
            engine.set_tiles(&TileStore::of(&map)).unwrap();
            engine.write_units(&units, params).unwrap();
            engine.run(&Stage::STEP, 4).unwrap();
            units_by_id(engine.as_mut())
        });
        let first_differences = others.map(|other| expected.iter().zip(other).find(|(one, other)| *one != other));
        prop_assert_eq!(first_differences, [None; 2]);
    }
}

#[test]
fn to_skip_sleeping_units_gives_what_stepping_them_would() {
    let [mut skipping, mut on_gpu, mut woken] = [cpu(), gpu(), cpu()].map(|engine| {
        let mut world = Simulation::on_engine(Map::from_fn(100, 70, |_, _| true).unwrap(), engine, 3).unwrap();
        let places: Vec<_> =
            (0..2500).map(|index| vec2((index % 50) as f32, (index / 50) as f32) * 1.3 + 2.5).collect();
        world.spawn(&places, Body::default()).unwrap();
        world.step(30).unwrap();
        assert!(units_by_id(world.raw_engine()).iter().all(|unit| unit.status & IS_ASLEEP != 0));
        let walkers = world.spawn(&[20.5, 21.5, 22.5].map(|y| vec2(72.0, y)), Body::default()).unwrap();
        world.order(&walkers, &crate::Order::to([40.0, 21.5], 2.0).with_method(Method::FlowField)).unwrap();
        world.state_hash().unwrap();
        world
    });
    for step in 0..400 {
        let units = units_by_id(woken.raw_engine());
        woken
            .raw_engine()
            .write_units(
                &units.iter().map(|unit| unit.woken()).collect::<Vec<_>>(),
                Params { seed: 3, ..Params::of(IVec2::new(100, 70), &units) },
            )
            .unwrap();
        let [expected, others @ ..] = [&mut woken, &mut skipping, &mut on_gpu].map(|world| {
            world.raw_engine().run(&Stage::STEP, 1).unwrap();
            world.raw_engine().state_hash().unwrap()
        });
        assert_eq!(others, [expected; 2], "step {step}");
    }
    let units = units_by_id(skipping.raw_engine());
    assert!(units.iter().filter(|unit| unit.status & IS_ASLEEP != 0).count() > 2000);
    assert!(units[2500].position.x < 60 * ONE, "the walkers must get in among the others");
}

#[test]
fn a_field_in_the_open_is_near_the_straight_distance_at_every_angle() {
    let engine = &mut CpuEngine::default();
    let mut nav = NavCache::new(Map::from_fn(201, 201, |_, _| true).unwrap(), engine).unwrap();
    let centre = IVec2::splat(100);
    let job = FieldJob::new(0, nav.map().area(), ANY_REGION, vec![(centre, 0)]);
    let field = nav.pool.on(engine).solve(vec![job]).unwrap()[0];
    let values = nav.pool.on(engine).values(field).unwrap();
    for tile in nav.map().area().tiles().filter(|tile| (80 * 80..90 * 90).contains(&tile.distance_squared(centre))) {
        let straight = tile.as_dvec2().distance(centre.as_dvec2()) * f64::from(TILE_COST);
        // Eight directions would be up to 8 % over.
        assert!((f64::from(values[field.cell(tile) as usize]) / straight - 1.0).abs() < 0.02, "{tile}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn fields_are_equal_on_both_back_ends(map in any_map()) {
        let [on_cpu, on_gpu] = [cpu(), gpu()].map(|mut engine| {
            let engine = engine.as_mut();
            let mut nav = NavCache::new(map.clone(), engine).unwrap();
            let region_map = RegionMap::new(crate::testing::plain(&map));
            let size_class = nav.view(engine, NavClass::default()).unwrap().size_class;
            nav.write_words(engine, &size_class, Some(&region_map), map.area()).unwrap();
            let (exits, pool) = (region_map.exits().collect::<Vec<_>>(), &mut nav.pool.on_device(engine));
            let mut fields = RegionGraph::new(region_map, (0, Arc::default()), pool).unwrap().fields_in(pool, &exits).unwrap();
            let seeds = map.area().tiles().filter(|&tile| map.is_open_at(tile)).step_by(900).zip((0..).step_by(3000));
            let plain = FieldJob::new(0, map.area(), ANY_REGION, seeds.collect());
            let congestion_costs = map.area().tiles().step_by(3).zip([7, 900, CLOSED, MAX_CROSSING_COST].into_iter().cycle());
            let congested = FieldJob { congestion_costs: congestion_costs.collect(), ..plain.clone() };
            fields.extend(pool.solve(vec![plain, congested]).unwrap());
            fields.iter().map(|field| pool.values(*field).unwrap()).collect::<Vec<_>>()
        });
        prop_assert!(on_cpu == on_gpu);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_field_descends_to_its_gate_and_after_edits_equals_a_fresh_one((mut map, edits) in any_edited_map(), radius in prop::sample::select(&[ONE / 2, ONE, ONE * 11 / 10][..])) {
        let class = NavClass::new(radius, Default::default());
        let [engine, other] = &mut [(); 2].map(|()| CpuEngine::default());
        let mut nav = NavCache::new(map.clone(), engine).unwrap();
        nav.regions(engine, class).unwrap();
        for edit in edits {
            map.apply(edit).unwrap();
            nav.map_mut(area_of(edit, &map)).apply(edit).unwrap();
            nav.update(engine, &[area_of(edit, &map)], matches!(edit, crate::Edit::Cost(..))).unwrap();
        }
        let regions = nav.regions(engine, class).unwrap();
        let mut fresh = NavCache::new(map, other).unwrap();
        let size_class = fresh.view(other, class).unwrap().size_class;
        prop_assert_eq!(&size_class.map, &nav.view(engine, class).unwrap().size_class.map);
        fresh.write_words(other, &size_class, Some(&regions.region_map), size_class.map.area()).unwrap();
        let again = RegionGraph::new(regions.region_map.clone(), (size_class.first_tile, Arc::default()), &mut fresh.pool.on(other)).unwrap();
        let (region_map, exits) = (&regions.region_map, regions.region_map.exits().collect::<Vec<_>>());
        prop_assert!(RegionGraph::are_valid_links(region_map, &regions.links));
        // Two gates that lead to the same tiles share a field.
        let fields = regions.fields_in(&mut nav.pool.on(engine), &exits).unwrap();
        prop_assert_eq!(nav.pool.size().0, BTreeSet::from_iter(fields.iter().map(|field| field.first_cell)).len());
        for exit in exits {
            // A patch leaves the links across its region as they were.
            if !region_map.regions[region_map.region_beyond(exit) as usize].is_patched() {
                prop_assert_eq!(&again.links[exit as usize], &regions.links[exit as usize]);
            }
            let field = &regions.fields_in(&mut nav.pool.on(engine), &[exit]).unwrap()[0];
            let values = nav.pool.on(engine).values(*field).unwrap();
            let solved = again.fields_in(&mut fresh.pool.on(other), &[exit]).unwrap()[0];
            prop_assert_eq!(&values, &fresh.pool.on(other).values(solved).unwrap());
            let value = |tile| values[(field.cell(tile) - field.first_cell) as usize];
            let is_past_gate = |tile| region_map.gate(exit).tile_pairs.iter().any(|pair| pair[reverse(exit) as usize % 2] == tile);
            for tile in field.window().tiles() {
                if region_map.region_at(tile) == Some(region_map.region_before(exit)) {
                    prop_assert!(value(tile) < UNREACHED && SIDES.iter().any(|side| value(tile + side) < value(tile)));
                } else {
                    prop_assert_eq!(value(tile) < UNREACHED, is_past_gate(tile));
                }
            }
        }
    }

    #[test]
    fn a_repaired_field_equals_a_fresh_one((mut map, edits) in any_edited_map(), spacing in 1..2000usize, is_open in any::<bool>()) {
        // On open ground many neighbours have equal values, and could seem to rest on each other.
        if is_open {
            map.apply(crate::Edit::Unblock([0, 0, map.size().x, map.size().y])).unwrap();
        }
        let engine = &mut CpuEngine::default();
        let mut nav = NavCache::new(map.clone(), engine).unwrap();
        let seeds = map.area().tiles().step_by(spacing * 3).zip([0, 0, 700].into_iter().cycle());
        let job = FieldJob::new(0, map.area(), ANY_REGION, seeds.collect());
        let mut field = nav.pool.on(engine).solve(vec![job.clone()]).unwrap()[0];
        for edit in edits {
            nav.map_mut(area_of(edit, &map)).apply(edit).unwrap();
            nav.update(engine, &[area_of(edit, &map)], true).unwrap();
            field = nav.pool.on(engine).refresh_field(field).unwrap();
            let other = &mut CpuEngine::default();
            let mut fresh = NavCache::new(nav.map().clone(), other).unwrap();
            let solved = fresh.pool.on(other).solve(vec![job.clone()]).unwrap()[0];
            prop_assert!(nav.pool.on(engine).values(field).unwrap() == fresh.pool.on(other).values(solved).unwrap());
        }
    }

    #[test]
    fn with_no_crowd_a_detour_field_equals_its_plain_field_and_always_descends(map in any_map(), rounds in 0..12u32) {
        let engine = &mut CpuEngine::default();
        let mut nav = NavCache::new(map.clone(), engine).unwrap();
        let seeds = map.area().tiles().filter(|&tile| map.is_open_at(tile)).take(1).map(|tile| (tile, 0));
        let plain = nav.pool.on(engine).solve(vec![FieldJob::new(0, map.area(), ANY_REGION, seeds.collect())]).unwrap()[0];
        let [partial, whole] = [rounds, 2000].map(|rounds| {
            let (field, none) = (nav.pool.reserve(0, map.area(), ANY_REGION).unwrap(), Field::default());
            let costs = CrowdCosts { presence: 100, jam: 100, free_step: 400, limit: 200, obstacle: 100 };
            let (gate_start, gate_vector) = Default::default();
            let job = DetourJob { field, plain, next_plain: none, next_detour: none, gate_start, gate_vector, costs, first_tile: 0, anchor_tiles: 0, rounds, link_step: 0 };
            engine.solve_detours(&[job], &GridParams { map_size: map.size(), stamp: 1, oldest: 1 }).unwrap();
            nav.pool.on(engine).values(field).unwrap()
        });
        prop_assert_eq!(whole, nav.pool.on(engine).values(plain).unwrap());
        let value = |tile| records::value_at(&Field { first_cell: 0, ..plain }, &partial, tile);
        for tile in map.area().tiles().filter(|&tile| (1..UNREACHED).contains(&value(tile))) {
            prop_assert!(SIDES.iter().any(|side| value(tile + side) < value(tile)));
        }
    }

    #[test]
    fn the_update_never_rises_when_a_neighbour_falls(across in 1..70_000u32, down in 0..70_000u32, cost in 128..32_705u32) {
        prop_assert!(relax(across - 1, down, cost) <= relax(across, down, cost));
        prop_assert_eq!(relax(across, down, cost), relax(down, across, cost));
    }
}

#[test]
fn a_flipping_heading_raises_the_jam_level_of_a_jammed_unit_but_not_of_a_free_or_retreating_one() {
    for engine in [cpu(), gpu()] {
        let map = Map::from_fn(20, 9, |_, _| true).unwrap();
        let mut world = Simulation::on_engine(map.clone(), engine, 0).unwrap();
        let army = world.spawn(&[1.5, 3.5, 5.5, 7.5].map(|y| vec2(3.5, y)), Body::default()).unwrap();
        world.order(&army, &crate::Order::to([18.0, 4.5], 1.0)).unwrap();
        let engine = world.raw_engine();
        let mut units = units_by_id(engine);
        for (unit, (jam_level, retreats)) in units.iter_mut().zip([(0, 0), (1, 0), (MAX_JAM_LEVEL - 1, 0), (9, 1)]) {
            unit.heading = records::pack(IVec2::NEG_X * HEADING_ONE);
            unit.status |= (2 * jam_level as u32 + retreats) << JAM_STATE_SHIFT;
        }
        engine.write_units(&units, Params::of(map.size(), &units)).unwrap();
        engine.run(&[Stage::Hash, Stage::Guide], 1).unwrap();
        let jam_levels: Vec<_> = units_by_id(engine).iter().map(Unit::jam_level).collect();
        assert_eq!(jam_levels, [0, 1 + HEADING_FLIP_JAM, MAX_JAM_LEVEL, 9], "{world:?}");
    }
}
