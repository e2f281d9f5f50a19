// The units, straight from the simulation's records: discs with a heading when near, points when far.

@group(BIND_GROUP) @binding(UNITS_BINDING_PANE) var<uniform> pane: PaneUniforms;
@group(BIND_GROUP) @binding(UNITS_BINDING_UNITS) var<storage> units: array<ThrongUnit>;
@group(BIND_GROUP) @binding(UNITS_BINDING_CLOCK) var<storage> clock: u32;
// By the unit's index. See the constants that start with TAG_.
@group(BIND_GROUP) @binding(UNITS_BINDING_TAGS) var<storage> tags: array<u32>;
@group(BIND_GROUP) @binding(UNITS_BINDING_STREAMS) var<storage> streams: array<u32>;
// As `SharedGround::sets`.
@group(BIND_GROUP) @binding(UNITS_BINDING_SHARED_GROUND) var<storage> shared_ground: array<u32>;
// For each tile, the set of floors on which it is open.
@group(BIND_GROUP) @binding(UNITS_BINDING_OPEN_FLOORS) var<storage> open_floors: array<u32>;

override HAS_FLOORS: bool;

// The share of its colour that a unit keeps on a floor below the one shown.
const DIMMED: f32 = 0.42;
// The share of white in a selected unit that is too small for a rim.
const SELECTED_WHITE: f32 = 0.7;
const OFF_SCREEN: vec4<f32> = vec4(2.0, 2.0, 2.0, 1.0);

struct Point {
    @builtin(position) clip: vec4<f32>,
    @location(0) @interpolate(flat) colour: vec4<f32>,
}

struct Disc {
    @builtin(position) clip: vec4<f32>,
    // From the centre, in pixels, with x along the heading.
    @location(0) offset: vec2<f32>,
    @location(1) @interpolate(flat) colour: vec3<f32>,
    @location(2) @interpolate(flat) radius: f32,
    @location(3) @interpolate(flat) has_heading: f32,
    @location(4) @interpolate(flat) is_selected: f32,
    @location(5) @interpolate(flat) holds: f32,
    // On its floor, in tiles.
    @location(6) position: vec2<f32>,
    @location(7) @interpolate(flat) covering_floors: u32,
}

// Where a unit is drawn.
struct Placement {
    is_shown: bool,
    position: vec2<f32>,
    floor_origin: vec2<f32>,
    // The floors above its own, up to the one shown. Their ground hides it.
    covering_floors: u32,
}

fn floors_up_to(number: u32) -> u32 {
    return (2u << number) - 1;
}

// Side by side, a unit on a ramp has a `copy` for each floor that it is on.
fn place(unit: ThrongUnit, copy: u32) -> Placement {
    if !HAS_FLOORS {
        return Placement(true, throng_position(unit), vec2(0.0), 0);
    }
    let position = throng_position_on_floor(unit, pane.floor_spacing);
    let own = throng_floor(unit, pane.floor_spacing);
    var floors = 1u << own;
    floors |= shared_ground[min(cell_at(position, pane.map_size, own), arrayLength(&shared_ground) - 1)];
    if pane.shown_floors > 1 {
        for (var earlier = 0u; earlier < copy; earlier++) {
            floors &= floors - 1;
        }
        return Placement(floors != 0, position, floor_origin(pane, firstTrailingBit(floors)), 0);
    }
    let seen = floors_up_to(pane.first_floor);
    return Placement((floors & seen) != 0, position, vec2(0.0), seen & ~floors_up_to(firstLeadingBit(floors & seen)));
}

// The record and the copy that a disc or a point stands for.
fn record_and_copy(index: u32) -> vec2<u32> {
    if HAS_FLOORS {
        return vec2(index % pane.unit_count, index / pane.unit_count);
    }
    return vec2(index, 0);
}

fn colour_of(unit: ThrongUnit) -> vec3<f32> {
    if pane.colouring == COLOUR_BY_SPEED {
        return ramp(SPEED, length(throng_last_move(unit)) / throng_stride(unit));
    } else if pane.colouring == COLOUR_BY_STUCK {
        return ramp(STUCK, sqrt(throng_stuck(unit)));
    }
    let is_by_team = pane.colouring == COLOUR_BY_TEAM;
    let tagged = extractBits(tags[unit.index], select(TAG_GROUP_SHIFT, TAG_TEAM_SHIFT, is_by_team), 8);
    let number = select(streams[unit.index], tagged + 1, is_by_team || pane.colouring == COLOUR_BY_GROUP);
    let colour = select(PALETTE[max(number, 1) - 1], DIM_TEXT, number == 0);
    return colour * select(0.78, 1.0, throng_is_moving(unit));
}

// The records may be a step ahead of the moment shown.
fn shown_position(unit: ThrongUnit, placement: Placement) -> vec2<f32> {
    return placement.position - throng_last_move(unit) * saturate(f32(i32(clock - pane.step)) - pane.fraction);
}

// A unit's colour, darkened if it is on a floor below the one shown.
fn dim(colour: vec3<f32>, covering_floors: u32) -> vec3<f32> {
    return select(colour, mix(WALL, colour, DIMMED), HAS_FLOORS && covering_floors != 0);
}

fn is_covered(position: vec2<f32>, covering_floors: u32) -> bool {
    return HAS_FLOORS && (open_floors[cell_at(position, pane.map_size, 0)] & covering_floors) != 0;
}

// Each disc is one triangle of a single list. Instances of so few vertices would leave most of a GPU's lanes idle.
@vertex
fn disc(@builtin(vertex_index) vertex: u32) -> Disc {
    let drawn = record_and_copy(vertex / 3);
    let unit = units[drawn.x];
    let placement = place(unit, drawn.y);
    let centre = shown_position(unit, placement);
    let radius = max(throng_radius(unit) * pane.pixels_per_tile, 0.6);
    let from_middle = abs(placement.floor_origin + centre - pane.centre) * pane.pixels_per_tile;
    var disc = Disc();
    if !placement.is_shown || !throng_is_on_map(unit) || any(from_middle > pane.pixels / 2.0 + radius + 0.5) {
        disc.clip = OFF_SCREEN;
        return disc;
    }

    let has_heading = throng_is_moving(unit) && unit.heading != 0;
    let facing = throng_heading(unit) + throng_last_move(unit) / throng_stride(unit) * 0.9;
    let forward = select(vec2(1.0, 0.0), normalize(facing), has_heading && any(facing != vec2(0.0)));
    let side = f32(vertex % 3) - 1.0;
    disc.offset = vec2(2.0 - 3.0 * abs(side), sqrt(3.0) * side) * (radius + 0.5);
    let turned = forward * disc.offset.x + vec2(-forward.y, forward.x) * disc.offset.y;
    disc.position = centre + turned / pane.pixels_per_tile;
    disc.clip = to_clip(pane, placement.floor_origin + disc.position);
    disc.colour = colour_of(unit);
    disc.radius = radius;
    disc.has_heading = f32(has_heading);
    disc.is_selected = f32((tags[unit.index] & TAG_SELECTED) != 0);
    disc.holds = f32((tags[unit.index] & TAG_HOLDS) != 0 && !has_heading);
    disc.covering_floors = placement.covering_floors;
    return disc;
}

// A point is one pixel, so its colour is worked out here, and only that is passed on.
@vertex
fn point(@builtin(vertex_index) index: u32) -> Point {
    let drawn = record_and_copy(index);
    let unit = units[drawn.x];
    let placement = place(unit, drawn.y);
    let position = shown_position(unit, placement);
    let is_selected = (tags[unit.index] & TAG_SELECTED) != 0;
    // The density lies under the units, which would hide it.
    let is_hidden = (pane.shows_density != 0 && !is_selected) || is_covered(position, placement.covering_floors);
    let is_drawn = placement.is_shown && throng_is_on_map(unit) && !is_hidden;
    let colour = dim(mix(colour_of(unit), vec3(1.0), f32(is_selected) * SELECTED_WHITE), placement.covering_floors);
    // With this opacity a dense crowd is brighter, and a lone unit still shows.
    let radius = throng_radius(unit) * pane.pixels_per_tile;
    let clip = select(OFF_SCREEN, to_clip(pane, placement.floor_origin + position), is_drawn);
    return Point(clip, output_colour(pane, colour, clamp(5.0 * radius * radius, 0.35, 0.7)));
}

@fragment
fn paint_point(point: Point) -> @location(0) vec4<f32> {
    return point.colour;
}

@fragment
fn paint_disc(disc: Disc) -> @location(0) vec4<f32> {
    let inside = disc.radius - length(disc.offset);
    let detail = smoothstep(2.0, 4.0, disc.radius);

    // An arrowhead: two flanks, and a notch behind.
    let at = vec2(disc.offset.x, abs(disc.offset.y)) / max(disc.radius, 1.0);
    let arrow = min(dot(vec2(0.72, 0.0) - at, vec2(0.42, 0.91)), dot(at - vec2(-0.15, 0.0), vec2(0.88, 0.48)));
    // A unit that holds its position has a square instead.
    let mark = select(arrow, 0.4 - max(abs(at.x), at.y), disc.holds != 0.0);
    let darkness = (disc.has_heading + disc.holds) * saturate(mark * disc.radius + 0.5);
    var colour = disc.colour * (1.0 - 0.65 * detail * darkness);

    let rim = saturate(max(disc.radius * 0.22, 1.2) - inside + 0.5);
    colour = mix(colour, vec3(1.0), disc.is_selected * mix(SELECTED_WHITE, rim, detail));
    // The density lies under the units, which would hide it.
    let opacity = select(1.0, 0.35 * detail, pane.shows_density != 0 && disc.is_selected == 0.0);
    let coverage = select(saturate(inside + 0.5), 0.0, is_covered(disc.position, disc.covering_floors));
    return output_colour(pane, dim(colour, disc.covering_floors), coverage * opacity);
}
