//! `throng import`: the floors and ramps of a 3D level, and a scenario on them.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use throng::glam::ivec2;
use throng::{Analysis, Backend, Body, ImportSettings, Map, Mesh, Place, RegionInfo, Scenario, Settings, Simulation};

use super::options::input::goal_radius_for;
use crate::failure::Failure;
use crate::output::console::{note, print};
use crate::output::files::write_new_files;
use crate::shared_ground::tiles_of;

/// The size of the crowd in the scenario, if there is room for it.
const CROWD: u32 = 200;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Axis {
    Y,
    Z,
}

#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Lengths are in the level's own units. A unit of the default size is 0.8 tiles wide.\n\n\
        Example:\n  throng import castle.glb --tile-size 0.5 --climb 0.4 --headroom 2 --out castle"
)]
pub(super) struct Options {
    /// An OBJ, glTF or GLB file
    level: PathBuf,
    /// The side of a tile
    #[arg(long, value_name = "LENGTH")]
    tile_size: f32,
    /// The highest step that a unit takes, up or down
    #[arg(long, value_name = "LENGTH")]
    climb: f32,
    /// The free height that a unit needs
    #[arg(long, value_name = "LENGTH")]
    headroom: f32,
    /// The steepest slope that a unit walks on [default: 45]
    #[arg(long, value_name = "DEGREES")]
    slope: Option<f32>,
    /// The level's axis that points up
    #[arg(long, value_enum, default_value = "y", value_name = "AXIS", ignore_case = true)]
    up: Axis,
    /// Leave out islands of ground with fewer tiles than this [default: 16]
    #[arg(long, value_name = "N")]
    min_tiles: Option<u32>,
    /// The width of the widest unit that must get from floor to floor [default: 4]
    #[arg(long, value_name = "TILES")]
    widest_unit: Option<u32>,
    /// The folder for the scenario and its images, which are named after the level
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Replace files of those names that hold something else
    #[arg(long)]
    force: bool,
}

impl Options {
    fn settings(&self) -> throng::Result<ImportSettings> {
        let mut settings = ImportSettings::new(self.tile_size, self.climb, self.headroom);
        settings.max_slope = self.slope.unwrap_or(settings.max_slope);
        settings.min_tiles = self.min_tiles.unwrap_or(settings.min_tiles);
        settings.widest_unit = self.widest_unit.unwrap_or(settings.widest_unit);
        settings.check().map(|()| settings)
    }
}

pub(super) fn run(options: &Options) -> Result<ExitCode, Failure> {
    let (settings, mesh) = (options.settings()?, Mesh::load(&options.level)?);
    let mesh = if options.up == Axis::Z { mesh.with_z_up() } else { mesh };
    let map = Map::from_mesh(&mesh, &settings).map_err(|cause| format!("{}: {cause}", options.level.display()))?;
    if map.floor_count() > 1 && map.ramps().is_empty() {
        note(format_args!("warning: no ramp joins the floors; check --up, --climb, --slope and --headroom"));
    }
    let (summary, group) = (describe(&mesh, &map), climbing_group(&map)?);

    let ImportSettings { tile_size, climb, headroom, max_slope, min_tiles, widest_unit, .. } = settings;
    let mut files = Scenario::new(map).to_files(&options.level.file_stem().unwrap_or_default().to_string_lossy());
    let (_, text) = files.last_mut().expect("the scenario's own file is the last");
    *text = format!(
        "# throng import {:?} --tile-size {tile_size} --climb {climb} --headroom {headroom} --slope {max_slope} \
         --up {} --min-tiles {min_tiles} --widest-unit {widest_unit}\n{}{group}",
        options.level.file_name().unwrap_or_default().to_string_lossy(),
        if options.up == Axis::Z { "z" } else { "y" },
        str::from_utf8(text)?,
    )
    .into_bytes();
    let paths = write_new_files(&options.out, files, options.force)?;
    print(&format!("{summary}scenario   {}", paths[paths.len() - 1].display()))?;
    Ok(ExitCode::SUCCESS)
}

fn describe(mesh: &Mesh, map: &Map) -> String {
    let (width, height, triangles, ramps) = (map.width(), map.height(), mesh.triangle_count(), map.ramps().len());
    let mut text = format!("triangles  {triangles}\nmap        {width}×{height} tiles\nramps      {ramps}\n");
    for floor in 0..map.floor_count() {
        let open =
            tiles_of([0, 0, width as i32, height as i32]).filter(|tile| map.cost_on(floor, tile.x, tile.y).is_some());
        let heights = open.filter_map(|tile| map.height_on(floor, tile.x, tile.y));
        let (count, low, high) =
            heights.fold((0, f32::MAX, f32::MIN), |(count, low, high), own| (count + 1, low.min(own), high.max(own)));
        text += &format!("floor {floor:<5}{count} open tiles, at heights from {low:.2} to {high:.2}\n");
    }
    text
}

/// The table of a group that goes from the roomiest place of the level to the highest that it can get to, or on level
/// ground to the farthest.
fn climbing_group(map: &Map) -> Result<String, Failure> {
    let analysis =
        Simulation::new(map.clone(), &Settings::default().with_backend(Backend::Cpu))?.analyze(Body::default())?;
    let (regions, tiles_in) = (main_island(&analysis), |region: u32| analysis.regions[region as usize].tiles);
    let roomiest = regions.iter().copied().max_by_key(|&region| tiles_in(region)).ok_or("the map has no ground")?;
    // Each place of a region, with its distance from the region's middle.
    let places_in = |region: u32| {
        let RegionInfo { bounds: bounds @ [x0, y0, x1, y1], ref floors, .. } = analysis.regions[region as usize];
        let (analysis, floor, middle) = (&analysis, floors.first().copied().unwrap_or(0), ivec2(x0 + x1, y0 + y1) / 2);
        let inside = tiles_of(bounds).filter(move |tile| analysis.region_on(floor, tile.x, tile.y) == Some(region));
        inside.map(move |tile| (Place::new(tile.as_vec2() + 0.5, floor), tile.distance_squared(middle)))
    };
    let (start, _) = places_in(roomiest).min_by_key(|&(_, distance)| distance).ok_or("the map has no ground")?;
    let rank = |&(place, distance): &(Place, i32)| {
        (
            map.height_on(place.floor, place.point.x as i32, place.point.y as i32),
            -distance,
            place.point.distance(start.point),
        )
    };
    let (goal, _) =
        regions.into_iter().flat_map(places_in).fold((start, 0), |a, b| if rank(&b) > rank(&a) { b } else { a });
    let count = CROWD.min(tiles_in(roomiest).div_ceil(2));
    Ok(format!(
        "\n[[group]]\nunits = {{ count = {count}, around = {}, floor = {} }}\ngoal = {{ at = {}, radius = {:.1}, floor = {} }}\n",
        start.point,
        start.floor,
        goal.point,
        goal_radius_for(count as usize),
        goal.floor
    ))
}

/// The regions of one piece of joined ground. Of the large pieces, it is the one with most floors.
fn main_island(analysis: &Analysis) -> Vec<u32> {
    let mut is_seen = vec![false; analysis.regions.len()];
    let island_of = |first: u32| {
        let (mut island, mut stack) = (Vec::new(), vec![first]);
        while let Some(region) = stack.pop() {
            if !std::mem::replace(&mut is_seen[region as usize], true) {
                let gates = &analysis.regions[region as usize].gates;
                stack.extend(gates.iter().flat_map(|&gate| analysis.gates[gate as usize].regions));
                island.push(region);
            }
        }
        island
    };
    let tiles_in =
        |island: &Vec<u32>| island.iter().map(|&region| analysis.regions[region as usize].tiles).sum::<u32>();
    let floors_in = |island: &Vec<u32>| {
        BTreeSet::from_iter(island.iter().flat_map(|&region| &analysis.regions[region as usize].floors)).len()
    };
    let islands: Vec<_> = (0..analysis.regions.len() as u32).map(island_of).collect();
    let least = islands.iter().map(tiles_in).max().unwrap_or(0) / 4;
    let large = islands.into_iter().filter(|island| tiles_in(island) >= least);
    large.max_by_key(|island| (floors_in(island), tiles_in(island))).unwrap_or_default()
}
