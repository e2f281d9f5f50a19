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

// The record and the copy that an instance or a point stands for.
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

// `corner` is a corner of the square around the disc, or zero for its centre.
fn make_disc(unit: ThrongUnit, copy: u32, corner: vec2<f32>) -> Disc {
    let placement = place(unit, copy);
    // The records may be a step ahead of the moment shown.
    let ahead = saturate(f32(i32(clock - pane.step)) - pane.fraction);
    let centre = placement.position - throng_last_move(unit) * ahead;
    let has_heading = throng_is_moving(unit) && unit.heading != 0;
    let facing = throng_heading(unit) + throng_last_move(unit) / throng_stride(unit) * 0.9;
    let forward = select(vec2(1.0, 0.0), normalize(facing), has_heading && any(facing != vec2(0.0)));

    let radius = max(throng_radius(unit) * pane.pixels_per_tile, 0.6);
    let offset = corner * (radius + 0.5);
    let turned = forward * offset.x + vec2(-forward.y, forward.x) * offset.y;
    let position = centre + turned / pane.pixels_per_tile;
    let is_drawn = placement.is_shown && throng_is_on_map(unit);
    let clip = select(vec4(2.0, 2.0, 2.0, 1.0), to_clip(pane, placement.floor_origin + position), is_drawn);
    let marks = vec2<f32>((vec2(tags[unit.index]) & vec2(TAG_SELECTED, TAG_HOLDS)) != vec2(0u));
    let holds = marks.y * f32(!has_heading);
    return Disc(clip, offset, colour_of(unit), radius, f32(has_heading), marks.x, holds, position, placement.covering_floors);
}

@vertex
fn disc(@builtin(vertex_index) corner: u32, @builtin(instance_index) index: u32) -> Disc {
    let drawn = record_and_copy(index);
    return make_disc(units[drawn.x], drawn.y, vec2(f32(corner & 1), f32(corner >> 1)) * 2.0 - 1.0);
}

@vertex
fn point(@builtin(vertex_index) index: u32) -> Disc {
    let drawn = record_and_copy(index);
    var point = make_disc(units[drawn.x], drawn.y, vec2(0.0));
    // The fragment shader turns this radius into opacity. A dense crowd is then brighter, and a lone unit still shows.
    let radius = throng_radius(units[drawn.x]) * pane.pixels_per_tile;
    point.radius = clamp(5.0 * radius * radius, 0.35, 0.7) - 0.5;
    return point;
}

@fragment
fn fragment(disc: Disc) -> @location(0) vec4<f32> {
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
    colour = mix(colour, vec3(1.0), disc.is_selected * mix(0.7, rim, detail));
    // The density lies under the units, which would hide it.
    var opacity = select(1.0, 0.35 * detail, pane.shows_density != 0 && disc.is_selected == 0.0);
    if HAS_FLOORS {
        colour = mix(WALL, colour, select(DIMMED, 1.0, disc.covering_floors == 0));
        opacity *= f32((open_floors[cell_at(disc.position, pane.map_size, 0)] & disc.covering_floors) == 0);
    }
    return output_colour(pane, colour, saturate(inside + 0.5) * opacity);
}
