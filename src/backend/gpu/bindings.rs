//! The binding number of each buffer, which is the same in every kernel. A shader gets them with `#import bindings`.

use crate::backend::constants::shared_constants;

shared_constants! {
    // The units and their spatial hash, in `CrowdBuffers`.
    PARAMS_BINDING: u32 = 0;
    COUNTERS_BINDING: u32 = 1;
    UNITS_BINDING: u32 = 2;
    SORTED_BINDING: u32 = 3;
    KEYS_BINDING: u32 = 4;
    BUCKET_COUNTS_BINDING: u32 = 5;
    BUCKET_STARTS_BINDING: u32 = 6;
    SCAN_TOTALS_BINDING: u32 = 7;
    RANKS_BINDING: u32 = 8;

    // The map, the fields and the guidance, in `NavBuffers`.
    TILES_BINDING: u32 = 9;
    CELLS_BINDING: u32 = 10;
    ORDERS_BINDING: u32 = 11;
    LEGS_BINDING: u32 = 12;
    TABLES_BINDING: u32 = 13;
    SECTIONS_BINDING: u32 = 14;

    // The `meter` kernel.
    UNIT_COUNTERS_BINDING: u32 = 15;
    TILE_COUNTERS_BINDING: u32 = 16;
    CROSSINGS_BINDING: u32 = 17;

    // The `field` and `detour` kernels.
    WAVEFRONT_BINDING: u32 = 18;
    JOBS_BINDING: u32 = 19;
    SEEDS_BINDING: u32 = 20;
    CONGESTION_COSTS_BINDING: u32 = 21;
    ACTIVE_BLOCKS_BINDING: u32 = 22;
    BLOCK_MARKS_BINDING: u32 = 23;
    DISPATCH_SIZE_BINDING: u32 = 24;

    // The `probe` kernel.
    PROBES_BINDING: u32 = 25;

    // The `unit_io` kernel.
    QUERY_BINDING: u32 = 26;
    SELECTED_BINDING: u32 = 27;
    IDS_BINDING: u32 = 28;

    // The crowd grid.
    GRID_PARAMS_BINDING: u32 = 29;
    CROWD_GRID_BINDING: u32 = 30;

    // The `summary` kernel.
    TALLY_RUNS_BINDING: u32 = 31;
    TALLIES_BINDING: u32 = 32;
    SAMPLES_BINDING: u32 = 33;
    ROUTE_PROBES_BINDING: u32 = 34;
    OBSTRUCTIONS_BINDING: u32 = 35;

    // What only some units have.
    TRAITS_BINDING: u32 = 36;
    HOMES_BINDING: u32 = 37;
    TRACKERS_BINDING: u32 = 38;

    // Ramps and links.
    CONNECTIONS_BINDING: u32 = 39;
    LINK_STATES_BINDING: u32 = 40;
    CLAIMS_BINDING: u32 = 41;
}
