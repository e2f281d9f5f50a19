//! The numbers that both back ends share. The shaders get theirs from here, so they cannot differ.

/// Declares constants for Rust, and the same again as WGSL source.
macro_rules! shared_constants {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $value:expr;)*) => {
        $($(#[$doc])* pub(crate) const $name: $kind = $value;)*

        pub(crate) fn as_wgsl() -> String {
            [$(format!("const {}: {} = {};\n", stringify!($name), stringify!($kind), $name)),*].concat()
        }
    };
}

/// The simulated time that one step takes, in seconds.
pub const STEP_SECONDS: f64 = 0.05;

/// The simulated time of so many steps. Dividing gives 0.15 where multiplying would give 0.15000000000000002.
pub(crate) fn seconds(steps: u32) -> f64 {
    f64::from(steps) / STEP_SECONDS.recip()
}

/// A length given in thousandths of a tile.
const fn millitiles(length: i32) -> i32 {
    length * ONE / 1000
}

shared_constants! {
    // Number formats.

    /// Fractional bits of a length. At 12, the squared distance between neighbours is exact in 32 bits.
    FRACTION_BITS: u32 = 12;
    /// One tile.
    ONE: i32 = 1 << FRACTION_BITS;
    /// Fractional bits of a heading.
    HEADING_BITS: u32 = 10;
    /// The length of a heading.
    HEADING_ONE: i32 = 1 << HEADING_BITS;
    /// Fractional bits of a weight or a share.
    SHARE_BITS: u32 = 8;
    /// A whole share.
    SHARE_ONE: i32 = 1 << SHARE_BITS;
    /// Offsets between units are clamped to this: beyond any reach, yet two squares sum to under 2³⁰.
    FAR: i32 = millitiles(5600);

    // A tile's word: cost, clearance, region.

    /// The bits that hold a tile's cost, which is 0 for a wall.
    COST_MASK: u32 = 0xff;
    /// Where the count of wall-free rings round a tile starts.
    CLEARANCE_SHIFT: u32 = 8;
    /// The most rings counted; no unit reaches farther.
    MAX_CLEARANCE: u32 = 3;
    /// Where a tile's region starts.
    REGION_SHIFT: u32 = 10;
    /// As a field's region: every open tile. As a tile's: none.
    ANY_REGION: u32 = u32::MAX >> REGION_SHIFT;

    // Fields.

    /// What crossing a tile of cost 1 adds to a field. At 128, twice the dearest tile's square fits 31 bits.
    TILE_COST: u32 = 128;
    /// Added beside a wall, so that paths round a corner instead of scraping it.
    WALL_SIDE_COST: u32 = TILE_COST / 2;
    /// The most that crossing a tile adds, toll included.
    MAX_CROSSING_COST: u32 = COST_MASK * TILE_COST + WALL_SIDE_COST;
    /// The toll that keeps a field off a tile.
    CLOSED: u32 = 0xffff;
    /// More than a field can rise between two touching tiles of cost 1.
    STEEP: u32 = 2 * (TILE_COST + WALL_SIDE_COST) + 1;
    /// A field's value where it has none. Twice this still fits 32 bits.
    UNREACHED: u32 = (1 << 31) - (1 << 16);
    /// Tiles between a field's region and the edge of its window: what blending reads.
    FIELD_MARGIN: i32 = 2;
    /// A missing index or distance.
    NONE: u32 = u32::MAX;

    // A unit's status word: order, phase, flags, temper.

    /// The bits that hold a unit's order.
    ORDER_MASK: u32 = 0xffff;
    /// Where its phase starts.
    PHASE_SHIFT: u32 = 16;
    /// The phase's bits, once shifted down.
    PHASE_MASK: u32 = 3;
    /// Standing with no order, or with no way to its goal.
    IDLE: u32 = 0;
    /// On its way.
    MOVING: u32 = 1;
    /// Arrived, and still on the map.
    STAYING: u32 = 2;
    /// Off the map: arrived, or with a zero body, removed.
    GONE: u32 = 3;
    /// Set when it may stop for good beside comrades that are at rest.
    MAY_SETTLE: u32 = 1 << 18;
    /// Set once those have brought it to a halt.
    HAS_HALTED: u32 = 1 << 19;
    /// Set when it sees no point of its path, until the host gives it a new one.
    IS_LOST: u32 = 1 << 20;
    /// Set while its stride is twice its own.
    HURRIES: u32 = 1 << 21;
    /// Where its temper starts: twice how stuck it is, plus one while it retreats.
    TEMPER_SHIFT: u32 = 23;
    /// A unit gets one more stuck for each step without progress, up to this.
    MAX_STUCK: i32 = 255;

    // The kinds of guidance, and what a unit's leg is in each.

    /// Down fields, region by region: one of its order's legs.
    BY_FIELDS: u32 = 0;
    /// Along a path: the point of it that the unit heads for.
    BY_WAYPOINTS: u32 = 1;
    /// Straight at a tile that the host keeps choosing: that tile, packed.
    BY_AIM: u32 = 2;

    // Paths.

    /// Marks the point at which a path starts.
    IS_FIRST_POINT: u32 = 1 << 31;
    /// The most tiles on either axis over which a unit sees a point.
    VIEW_RANGE: i32 = 128;
    /// How often a unit looks for a later point while it walks to one.
    LOOKS_PER_WALK: i32 = 8;
    /// It never goes longer than this without a look.
    MOST_STEPS_BETWEEN_LOOKS: i32 = 32;
    /// For one in every sixteen spells of this many steps, it tries only the next point. A short cut
    /// that it sees, takes and loses again could otherwise send it to and fro for good.
    WARY_STEPS: u32 = 128;
    /// The later points that it tries in one look.
    POINTS_AHEAD: u32 = 8;
    /// It gives up on those once more than this many were hidden.
    MISSES_AHEAD: u32 = 2;
    /// The earlier points that it tries before it is lost.
    POINTS_BACK: u32 = 96;

    // Steering. A gap is the space between the rims of two discs.

    /// The gap at which units notice each other.
    SIGHT: i32 = millitiles(700);
    /// The gap at which separation sets in.
    ROOMY_GAP: i32 = millitiles(500);
    /// The gap under which separation is stiff.
    TIGHT_GAP: i32 = millitiles(100);
    /// A unit stands when the gap to the one it follows is this.
    STANDING_GAP: i32 = millitiles(50);
    /// The share of any more room that it walks in one step.
    ROOM_SHARE: i32 = 84;
    /// With less room than this it starts to edge round the one ahead.
    DODGE_ROOM: i32 = millitiles(390);
    /// How hard it does, which sets how wide a crowd spreads at a bottleneck.
    DODGE_SHARE: i32 = 20;
    /// Pushes scale with a unit's stride up to this, as more would make fast units rebound.
    WALKING_STRIDE: i32 = millitiles(100);
    /// The gap at which a wall starts to turn a unit away.
    WALL_SIGHT: i32 = millitiles(200);
    /// A unit takes on one part in two to this power of each neighbour's velocity.
    ALIGNMENT_BITS: u32 = 5;
    /// The share of its velocity that it keeps from step to step.
    INERTIA_SHARE: i32 = 160;
    /// A wish under this share of a stride is dropped, so that a queue stands still.
    CALM_SHARE: i32 = 24;
    /// Headings whose product is under this are opposed: about 107° apart.
    OPPOSED: i32 = -HEADING_ONE * HEADING_ONE * 3 / 10;
    /// Headings whose product is under this cross: 60° apart.
    CROSSING: i32 = HEADING_ONE * HEADING_ONE / 2;

    // Jams.

    /// A unit that is two to this power stuck asserts its right of way in full.
    URGENT_BITS: u32 = 4;
    /// That number.
    URGENT: i32 = 1 << URGENT_BITS;
    /// One that is more stuck than this also jiggles.
    JIGGLE_AFTER: i32 = 40;
    /// Added when a stuck unit's heading turns back. On a ridge of its field it can flip with every
    /// move, and rocking to and fro would otherwise pass for progress. A retreat is spared, or it would never end.
    FLIP_BOOST: i32 = 8;
    /// How much less stuck a unit gets than the one that it is pressed against.
    TEMPER_FADE: i32 = 4;
    /// Added when a rival passes it on, so that the retreat goes deep enough to clear the way.
    ROUT_BOOST: i32 = 100;
    /// Steps between two shuffles of the orders' precedence: time to clear a very long corridor.
    TURN_STEPS: u32 = 2048;
    /// The gap over which a retreat spreads.
    RETREAT_GAP: i32 = millitiles(200);

    /// An arrived unit closes up for as long as this many walks from its camp's rim to the goal.
    SETTLING_CROSSINGS: u32 = 3;
    /// The gap at which a unit may stop beside a comrade at rest.
    SETTLED_GAP: i32 = millitiles(350);

    // Collision.

    /// Units slide round each other at this share of touching distance.
    SLIDE_SHARE: i32 = 253;
    /// They never come closer than this share: 95.3 %.
    LIMIT_SHARE: i32 = 244;
    /// A disc slides along a wall this deep in it, so that one a tile wide fits a gap a tile wide.
    WALL_SLIDE_DEPTH: i32 = millitiles(4);
    /// It never gets deeper than this.
    WALL_LIMIT_DEPTH: i32 = millitiles(14);

    // Dividers.

    /// The width of a whole gate, in the measure of its sections.
    GATE_ONE: i32 = 1 << 12;
    /// How much of the gate a section gains for each unit it is short of its share.
    SECTION_GAIN: i32 = GATE_ONE / 32;

    // Metrics.

    /// A unit waits in a step in which it is more than this many times slower than it could be.
    WAITING_SLOWDOWN: i32 = 10;
    /// It was stuck over a stretch of steps in which it was more than this many times slower (Koblížek).
    STUCK_SLOWDOWN: i32 = 4;
    /// That stretch: one second.
    STUCK_STEPS: u32 = 20;
}
